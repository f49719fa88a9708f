#include "app/commands/run_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "app/commands/metadata.hpp"
#include "app/commands/rows.hpp"
#include "ptm/to_table.hpp"

namespace ptm {
namespace {

void add_summary(const RowBuilder& row, const Summary& summary, const ProtocolKind& protocol) {
  row.add("runs", summary.runs);
  row.add("repetitions", summary.repetitions);
  const auto add_estimate = [&](const Estimate& estimate) {
    row.add(estimate.name, estimate.mean, "_mean");
    row.add(estimate.name, estimate.deviation, "_sd");
    row.add(estimate.name, estimate.exact, "_exact");
  };
  for (const Estimate& moment : summary.moments) add_estimate(moment);
  for (const Estimate& witness : summary.witnesses) {
    add_estimate(witness);
    row.add(witness.name, witness.negative, "_negative");
  }
  if (const auto own = protocol.estimated; own != nullptr) {
    add_estimate((summary.*own).value());
    row.add("certified", summary.certified);
  }
  if (summary.witnesses.empty()) return;
  row.add("linear_sd_model", summary.linear_shot_noise.model);
  row.add("linear_sd_paper", summary.linear_shot_noise.paper);
  row.add("quadratic_sd_model", summary.quadratic_shot_noise.model);
  row.add("quadratic_sd_paper", summary.quadratic_shot_noise.paper);
  row.add("certified", summary.certified);
}

/// The witnesses above order 3 that some row shows to be negative, such as "`hankel5`".
std::string higher_witnesses_seen(const Table& table) {
  std::vector<std::string> seen;
  for (const std::string& column : table.columns) {
    if (!column.ends_with("_negative") ||
        !(column.starts_with("hankel") || column.starts_with("descartes")))
      continue;
    const std::string name = column.substr(0, column.rfind('_'));
    for (std::size_t i = 0; i < table.rows.size(); ++i) {
      if (table.at(i, name + "_sd") == Cell() || table.at(i, name + "_exact") == Cell() ||
          table.number(i, name + "_exact") > -1e-9 ||
          table.number(i, name + "_mean") + table.number(i, name + "_sd") >= 0)
        continue;
      seen.push_back('`' + name + '`');
      break;
    }
  }
  return fmt::to_string(fmt::join(seen, " and "));
}

std::string run_verdict(const Table& table) {
  std::size_t judged = 0, expected = 0, seen = 0, certified = 0;
  for (std::size_t i = 0; i < table.rows.size(); ++i) {
    if (table.at(i, "optimal_mean") == Cell() || table.at(i, "certified") == Cell()) continue;
    ++judged;
    const Cell& deviation =
        table.at(i, table.at(i, "optimal_sd") == Cell() ? "linear_sd_model" : "optimal_sd");
    const bool entangled = table.number(i, "optimal_exact") < -1e-9;
    expected += entangled ? 1 : 0;
    seen += entangled && table.number(i, "optimal_mean") + std::get<double>(deviation) < 0 ? 1 : 0;
    certified += table.number(i, "certified") >= 0.5 ? 1 : 0;
  }
  if (judged == 0) return "There is no verdict: the stored results lack what it needs.";
  if (const std::string higher = expected == 0 ? higher_witnesses_seen(table) : "";
      !higher.empty()) {
    return fmt::format(
        "Entanglement is seen by {} (below 0 by a standard deviation), but not certified: the test "
        "uses only p2 and p3, whose optimal witness is not negative.",
        higher);
  }
  if (expected == 0)
    return "No entanglement is seen: the optimal witness is not negative, however many runs are "
           "taken.";
  if (table.rows.size() > 1) {
    return fmt::format(
        "Entanglement is seen (optimal witness below 0 by a standard deviation) in {} of {} rows, "
        "and certified by most repetitions in {}.",
        seen, table.rows.size(), certified);
  }
  if (seen == 0)
    return "Entanglement is not seen yet: the optimal witness needs more runs to leave 0.";
  return fmt::format(
      "Entanglement is seen (optimal witness below 0 by a standard deviation), {} certified by "
      "most repetitions.",
      certified > 0 ? "and" : "but not");
}

/// The conclusion where the sign of the estimate says nothing.
std::string certified_rows(const Table& table, std::string_view witness) {
  const auto certifies = [&](std::size_t i) {
    return table.at(i, "certified") != Cell() && table.number(i, "certified") >= 0.5;
  };
  std::size_t certified = 0;
  for (std::size_t i = 0; i < table.rows.size(); ++i) certified += certifies(i) ? 1 : 0;
  return fmt::format(
      "Most repetitions {}. The estimate of `{}` is biased below 0, so only the p-value "
      "certifies.",
      table.rows.size() > 1
          ? fmt::format("certify entanglement in {} of {} rows", certified, table.rows.size())
      : certified > 0 ? "certify entanglement"
                      : "do not certify entanglement",
      witness);
}

void conclude_run(Table& table, const ProtocolKind& protocol) {
  ++table.key_columns;
  table.meta["protocol"] = std::string(protocol.name);
  if (protocol.biased_witness) {
    table.summary = {certified_rows(table, protocol.witness)};
    return;
  }
  if (!table.has("certified")) return;
  table.brief = {"p2_mean",          "p3_mean",   "optimal_mean", "optimal_sd",
                 "optimal_negative", "certified", "complete"};
  table.summary = {run_verdict(table)};
}

}  // namespace

Table to_table(const Summary& summary) {
  Table table{{}, {{}}};
  const ProtocolKind* protocol = protocol_kinds().front();
  for (const ProtocolKind* kind : protocol_kinds()) {
    if (kind->estimated != nullptr && summary.*kind->estimated) protocol = kind;
  }
  add_summary({table, 0}, summary, *protocol);
  conclude_run(table, *protocol);
  table.meta["seed"] = summary.seed;
  table.meta["method"] = std::string(name_of(summary.method));
  table.meta["notes"] = list_of(summary.notes);
  describe(summary.effort, table.meta);
  return table;
}

Table table_of(const Results& results) {
  const StudyRecord& study = results.study;
  Table table{study.swept, std::vector<std::vector<Cell>>(results.rows.size())};
  table.key_columns = study.swept.size();
  parallel_for(table.rows.size(), [&](std::size_t i) {
    add_summary({table, i, results.rows[i].swept},
                summary_of(study, results.rows[i], results.jobs[i]), study.protocol->kind);
  });
  conclude_run(table, study.protocol->kind);

  const auto finished = [&](std::size_t row) {
    return !results.rows[row].defined() ||
           table.rows[row][table.key_columns] == Cell(study.repetitions);
  };
  std::int64_t unfinished = 0;
  for (std::size_t row = 0; row < table.rows.size(); ++row) unfinished += finished(row) ? 0 : 1;
  if (unfinished > 0) {
    table.columns.emplace_back("complete");
    for (std::size_t row = 0; row < table.rows.size(); ++row)
      table.rows[row].emplace_back(finished(row));
    table.summary = {fmt::format("{} of {} rows are unfinished.", unfinished, table.rows.size())};
  }
  std::set<std::string_view> methods;
  for (const RowRecord& row : results.rows) {
    if (row.defined()) methods.insert(name_of(row.method));
  }
  table.meta["study"] = study.name;
  table.meta["swept"] = list_of(study.swept);
  table.meta["seed"] = study.seed;
  table.meta["method"] = fmt::to_string(fmt::join(methods, ", "));
  table.meta["unfinished"] = unfinished;
  return table;
}

}  // namespace ptm
