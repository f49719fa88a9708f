#include "ptm/plan.hpp"

#include <fmt/format.h>

#include "app/commands/metadata.hpp"
#include "app/commands/point_planner.hpp"
#include "app/commands/point_rows.hpp"
#include "engine/planning/plan.hpp"
#include "ptm/to_table.hpp"

namespace ptm {
namespace {

void add_plan(const RowBuilder& row, const ExperimentPlan& plan) {
  row.add("p2", plan.p2);
  row.add("p3", plan.p3);
  row.add("optimal", plan.optimal);
  row.add("runs_one_sigma_paper", plan.runs_one_sigma_paper);
  row.add("runs_one_sigma", plan.runs_one_sigma);
  row.add("runs2", plan.runs ? Cell(plan.runs->runs2) : Cell());
  row.add("runs3", plan.runs ? Cell(plan.runs->runs3) : Cell());
  row.add("tau_min", plan.tau_min);
  row.add("control_optimal", plan.control.optimal);
  row.add("control_safe", plan.control.safe);
  row.add("control_state", plan.control.optimal ? Cell(plan.control.state) : Cell());
  row.add("runs_total", plan.runs_total());
  row.add("purity_runs", plan.purity_runs);
  for (const ProtocolKind* kind : protocol_kinds())
    row.add("runs_", kind->planned(plan).total, kind->name);
  const ProtocolKind* cheapest = cheapest_protocol(plan);
  row.add("cheaper", cheapest != nullptr ? Cell(std::string(cheapest->name)) : Cell());
  row.add("promised", protocol_kind(plan.protocol, plan.randomized).planned(plan).promised());
}

std::string plan_verdict(std::span<const PlannedRuns> points, std::string_view adjective,
                         double power) {
  std::size_t safe = 0, doubtful = 0;
  for (const PlannedRuns& point : points) {
    if (point.total) ++(point.promised() ? safe : doubtful);
  }
  if (safe + doubtful == 0)
    return fmt::format("No number of runs is enough to certify this state with the {} protocol.",
                       adjective);
  if (points.size() > 1) {
    return fmt::format(
        "{} of {} points can be certified with power {}{}{}.", safe, points.size(), power,
        doubtful > 0
            ? fmt::format(
                  "; at {} more the test would pass, but with these flaws that would prove nothing",
                  doubtful)
            : "",
        safe + doubtful < points.size() ? "; for the others no number of runs is enough" : "");
  }
  const PlannedRuns& only = points.front();
  if (safe > 0) return fmt::format("{} certify with probability {}.", only.description, power);
  return fmt::format("{} would pass the test, but that would prove nothing: {}.", only.description,
                     only.objection);
}

/// Empty if no point has a cheaper protocol.
std::string comparison_of_protocols(const Table& table) {
  if (rows_with(table, "cheaper", Cell()) == table.rows.size()) return "";
  if (table.rows.size() > 1) {
    std::string text;
    for (const ProtocolKind* kind :
         std::vector(protocol_kinds().rbegin(), protocol_kinds().rend())) {
      const std::size_t wins = rows_with(table, "cheaper", std::string(kind->name));
      text += text.empty()
                  ? fmt::format("The {} protocol is cheaper at {} points", kind->adjective, wins)
                  : fmt::format(", and the {} one at {}", kind->adjective, wins);
    }
    return text + '.';
  }
  const auto runs_of = [&](const ProtocolKind& kind) {
    return table.at(0, fmt::format("runs_{}", kind.name));
  };
  const ProtocolKind& best = protocol_kind(to_text(table.at(0, "cheaper")));
  for (const ProtocolKind* rival : protocol_kinds()) {
    if (runs_of(*rival) == Cell() || runs_of(*rival) >= runs_of(best)) continue;
    return fmt::format(
        "The {} protocol is the one to use, with {} runs in all: the {} one would prove nothing "
        "here.",
        best.adjective, to_text(runs_of(best)), rival->adjective);
  }
  return fmt::format(
      "The {} protocol is cheaper, with {} runs in all, {}.", best.adjective,
      to_text(runs_of(best)),
      best.trusts_source ? "but it trusts the source" : "and needs no trust in the source");
}

void conclude_plan(Table& table, std::span<const PlannedRuns> points, const ProtocolKind& protocol,
                   double power) {
  table.brief.assign(protocol.plan_columns.begin(), protocol.plan_columns.end());
  table.summary = {plan_verdict(points, protocol.adjective, power)};
  const auto first = std::ranges::find_if(points, &PlannedRuns::promised);
  if (first != points.end() && !first->proviso.empty()) table.summary.push_back(first->proviso);
  if (std::string comparison = comparison_of_protocols(table); !comparison.empty())
    table.summary.push_back(std::move(comparison));
  table.meta["power"] = power;
  table.meta["protocol"] = std::string(protocol.name);
}

}  // namespace

Table to_table(const ExperimentPlan& plan) {
  Table table{{}, {{}}};
  add_plan({table, 0}, plan);
  const ProtocolKind& protocol = protocol_kind(plan.protocol, plan.randomized);
  conclude_plan(table, std::array{protocol.planned(plan)}, protocol, plan.power);
  table.meta["notes"] = list_of(plan.notes);
  return table;
}

Table plan(const Study& study, const PlanOptions& options, const Control& control) {
  Activity activity("plan", control);
  const double power = power_argument.checked(options.power);
  if (options.level) static_cast<void>(level_argument.checked(*options.level));
  Circuits circuits;
  for (const ProtocolKind* kind : protocol_kinds()) {
    for (const CircuitId own : kind->make({}, tested_orders)->circuits()) circuits.push_back(own);
  }
  const Points points(study, circuits);
  const ProtocolKind& protocol = points.protocol()->kind;
  PointPlanner planner(points, options);
  std::vector<PlannedRuns> planned(points.size());
  Table table =
      table_of_points(points, [&](const RowBuilder& row, const Point& point, std::size_t index) {
        const ExperimentPlan own = planner(point, index);
        add_plan(row, own);
        planned[index] = protocol.planned(own);
      });
  conclude_plan(table, planned, protocol, power);
  describe(activity, table.meta);
  return table;
}

}  // namespace ptm
