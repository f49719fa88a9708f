#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numbers>
#include <numeric>

#include "app/commands/analysis.hpp"
#include "app/commands/metadata.hpp"
#include "protocols/fixed/certification.hpp"
#include "protocols/fixed/diagnostics.hpp"
#include "protocols/randomized/run_test.hpp"
#include "ptm/to_table.hpp"

namespace ptm {
namespace {

constexpr std::size_t shown_sectors = 8;

void add_sectors(Table& table, std::vector<SectorCounts> sectors) {
  Value& listed = table.meta["sectors"] = Value::list();
  for (const SectorCounts& sector : sectors) {
    Value& entry = listed.items().emplace_back();
    entry["photons_a"] = sector.photons_a;
    entry["photons_b"] = sector.photons_b;
    entry["triple_runs"] = sector.triple_runs;
    entry["triple_misses"] = sector.triple_misses;
    entry["pair_runs"] = sector.pair_runs;
    entry["pair_misses"] = sector.pair_misses;
    entry["share"] = sector.share;
  }
  std::erase_if(sectors, [](const SectorCounts& sector) {
    return sector.triple_misses + sector.pair_misses == 0;
  });
  if (sectors.empty()) return;
  std::ranges::stable_sort(sectors, std::greater(), [](const SectorCounts& sector) {
    return std::pair(sector.share, sector.triple_misses);
  });
  table.summary.emplace_back(
      "The sectors, with the misses among the runs of circuit 123 and of the pairs, and their "
      "share of the evidence:");
  for (const SectorCounts& sector :
       std::span(sectors).first(std::min(shown_sectors, sectors.size()))) {
    table.summary.push_back(fmt::format("- ({}, {}): {} of {}, {} of {}, {:.0f}%", sector.photons_a,
                                        sector.photons_b, sector.triple_misses, sector.triple_runs,
                                        sector.pair_misses, sector.pair_runs, 100 * sector.share));
  }
  if (sectors.size() > shown_sectors)
    table.summary.push_back(
        fmt::format("- and {} more; --format json lists all", sectors.size() - shown_sectors));
}

/// The detectors that were stated to count every photon, and seem not to. Returns the share of the
/// runs at their ceilings, with a warning.
std::pair<double, std::string> unstated_ceilings(const RandomizedRecords& records,
                                                 const ApparatusModel& apparatus) {
  std::vector<std::string> found;
  double share = 0;
  const std::array<Station, 2> stations = apparatus.stations(3, Ports::all);
  for (int at = 0; at < 6; ++at) {
    const Frequencies& frequencies = records.frequencies()[at];
    if (!stations[at / 3].detectors[at % 3].linear() || !piles_up(frequencies, 3)) continue;
    found.push_back(fmt::format("{}{} at {}", "ab"[at / 3], at % 3 + 1, frequencies.size() - 1));
    share += static_cast<double>(frequencies.back()) /
             static_cast<double>(std::reduce(frequencies.begin(), frequencies.end()));
  }
  return {share, fmt::format("counts pile up at a ceiling ({}), which can fake entanglement; state "
                             "the detectors' `wires` or `max_count` in a study",
                             fmt::join(found, ", "))};
}

}  // namespace

Table to_table(const Evidence& evidence, double level) {
  Table table{{}, {{}}};
  const RowBuilder row(table, 0);
  row.add("runs_total", evidence.triple_runs + evidence.pair_runs);
  row.add("runs_triple", evidence.triple_runs);
  row.add("runs_pairs", evidence.pair_runs);
  row.add("sector", evidence.sector);
  table.summary = {add_p_value(row, evidence.p_value, level_argument.checked(level),
                               evidence.contradicted(level)),
                   "The estimate of `sector` is biased below 0, so only the p-value certifies."};
  row.add("log10_evidence", evidence.log_capital / std::numbers::ln10);
  row.add("warnings", static_cast<std::int64_t>(evidence.warnings.size()));
  row.add("contradicted", evidence.contradicted(level));
  add_sectors(table, evidence.sectors);
  state_assumptions(table, evidence.assumptions);
  table.meta["protocol"] = "randomized";
  table.meta["notes"] = list_of(evidence.notes);
  return table;
}

Table analyze_randomized(Analysis& analysis) {
  std::optional<Experiment> expected;
  std::optional<RunTally> stated;
  if (analysis.points) {
    const Point point = analysis.points->at(0);
    const Experiment& own = expected.emplace(point.experiment({}));
    analysis.points->at_point(point, [&] { stated.emplace(own.apparatus, own.protocol, &own); });
  }
  const ApparatusModel apparatus = expected ? expected->apparatus : ApparatusModel();
  RunTally& tally = stated ? *stated : stated.emplace(apparatus, analysis.protocol, nullptr);
  RandomizedRecords records(tally);
  analysis.read([&](std::size_t) -> PatternStream& { return records; });
  const CircuitOrder order = records.order();
  const auto [saturated, ceilings] = unstated_ceilings(records, apparatus);
  Evidence evidence = tally.evidence(order, saturated);
  const auto fail = [&](const std::string& text) { warn(evidence.warnings.emplace_back(text)); };
  if (saturated > 0) fail(ceilings);
  if (order == CircuitOrder::scheduled) {
    fail(
        "the circuits change in blocks or by a rule, or the rows were sorted. The p-value then "
        "takes their actual shares, and holds only for independent runs from an unchanging source");
  }
  Table table = to_table(evidence, analysis.level);
  analysis.describe_files(table);
  show_detectors(table, "circuit", randomized_circuits, records.statistics());
  table.meta["triple_share"] = analysis.protocol.triple_share;
  table.meta["circuit_order"] = order == CircuitOrder::random      ? "random"
                                : order == CircuitOrder::scheduled ? "blocked"
                                                                   : "unknown";
  for (const auto& [runs, log_capital] : records.checkpoints()) {
    Value& curve = table.meta["evidence"];
    if (!curve.is_list()) curve = Value::list();
    Value& entry = curve.items().emplace_back();
    entry["runs"] = runs;
    entry["log10_evidence"] = log_capital / std::numbers::ln10;
  }
  return table;
}

}  // namespace ptm
