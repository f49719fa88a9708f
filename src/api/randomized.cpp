// The public functions that are named for the randomised protocol. Each is a door to the path that
// all protocols share.

#include "api/call.hpp"
#include "api/certify.hpp"
#include "protocols/randomized/protocol.hpp"
#include "protocols/randomized/test.hpp"
#include "ptm/error.hpp"

namespace ptm {

OutputDistribution randomized_distribution(const Copies& copies, const Apparatus& apparatus,
                                           double triple_share, double tolerance,
                                           const Control& control) {
  return protocol_distribution(copies, apparatus, {true, triple_share}, 0, Ports::all, tolerance,
                               control);
}

Evidence weigh_evidence(std::span<const PatternRuns> histogram, const Apparatus& apparatus,
                        const EvidenceOptions& options, const Control& control) {
  if (&protocol_kind(options.protocol.name, options.protocol.randomized) != &randomized_protocol)
    throw ArgumentError("protocol", "this is the randomised test; use `certify` for the others");
  const auto feed = [&](RunStream& stream) {
    std::vector<std::int64_t> rows;
    for (const auto& [circuit, counts, runs] : histogram)
      append_row(counts, runs, circuit, randomized_protocol.choice, rows);
    stream.begin(histogram_recording("histogram", 3, Ports::all));
    stream.add(rows);
    stream.end();
  };
  Verdict verdict = certify_stream(
      feed, apparatus, options.protocol,
      {.expected = options.expected, .tolerance = options.tolerance, .order = options.order},
      control);
  Evidence evidence = std::move(verdict.evidence).value();
  evidence.notes = std::move(verdict.notes);
  return evidence;
}

Verdict verdict_of(const Evidence& evidence, double level) {
  Verdict verdict = verdict_on(evidence, level_argument.checked(level));
  verdict.protocol = randomized_protocol.name;
  verdict.notes = evidence.notes;
  return verdict;
}

}  // namespace ptm
