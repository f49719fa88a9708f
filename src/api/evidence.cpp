#include "ptm/evidence.hpp"

#include "api/call.hpp"
#include "protocols/randomized/run_tally.hpp"
#include "ptm/error.hpp"

namespace ptm {

Evidence weigh_evidence(std::span<const PatternRuns> histogram, const Apparatus& apparatus,
                        const EvidenceOptions& options, const Control& control) {
  constexpr Argument count_argument{"counts", {0, 1e5}}, runs_argument{"runs", {0, 1e15}};
  const Call call(control);
  const Protocol protocol = checked_protocol(options.protocol);
  if (!protocol.randomized)
    throw ArgumentError("protocol", "this is the randomised test; the fixed one is `ppt_p_value`");
  std::optional<Experiment> expected;
  if (options.expected)
    expected = experiment_of(*options.expected, apparatus, {}, options.tolerance, protocol);
  RunTally tally(apparatus_of(apparatus, {}, protocol), protocol, expected ? &*expected : nullptr);
  std::int64_t all = 0;
  for (const auto& [circuit, counts, runs] : histogram) {
    if (place_of_circuit(circuit) < 0)
      throw ArgumentError("circuit", "use 12, 13, 23 or 123", std::to_string(circuit));
    for (const int count : counts) static_cast<void>(count_argument.checked_whole(count));
    all = runs_argument.checked_whole(all + runs_argument.checked_whole(runs));
    if (runs > 0) tally.add({place_of_circuit(circuit), counts}, runs);
  }
  if (all == 0) throw ArgumentError("histogram", "it has no runs; add some");
  Evidence evidence = tally.evidence(options.order);
  evidence.notes = call.notes();
  return evidence;
}

}  // namespace ptm
