#include "ptm/plan.hpp"

#include <fmt/format.h>

#include "app/commands/metadata.hpp"
#include "app/commands/point_rows.hpp"
#include "protocols/fixed/certification.hpp"
#include "protocols/fixed/plan.hpp"
#include "ptm/to_table.hpp"

namespace ptm {
namespace {

/// Runs of the fixed protocol that a separable state would pass too count as no plan.
Cell cheaper_protocol(const ExperimentPlan& plan) {
  const auto fixed = plan.control.safe == false ? std::nullopt : plan.fixed_runs();
  if (!plan.compared || (!fixed && !plan.randomized_runs)) return {};
  return fixed && (!plan.randomized_runs || *fixed <= *plan.randomized_runs) ? "fixed"
                                                                             : "randomized";
}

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
  row.add("runs_fixed", plan.fixed_runs());
  row.add("runs_randomized", plan.randomized_runs);
  row.add("cheaper", cheaper_protocol(plan));
}

/// Runs certify only where the control is safe.
std::string plan_verdict(const Table& table, double power) {
  const std::size_t points = table.rows.size();
  std::size_t safe = 0, doubtful = 0;
  for (std::size_t i = 0; i < points; ++i) {
    if (table.at(i, "runs2") != Cell())
      ++(table.at(i, "control_safe") == Cell(true) ? safe : doubtful);
  }
  if (safe + doubtful == 0)
    return "No number of runs is enough to certify this state with the fixed protocol.";
  if (points > 1) {
    return fmt::format(
        "{} of {} points can be certified with power {}{}{}.", safe, points, power,
        doubtful > 0
            ? fmt::format("; at {} more the test would pass, but the control is not safe or "
                          "is missing, so that would prove nothing",
                          doubtful)
            : "",
        safe + doubtful < points ? "; for the others no number of runs is enough" : "");
  }
  const std::string runs =
      fmt::format("{} runs of order 2 and {} of order 3", to_text(table.at(0, "runs2")),
                  to_text(table.at(0, "runs3")));
  if (safe > 0) return fmt::format("{} certify with probability {}.", runs, power);
  if (table.at(0, "control_safe") == Cell()) {
    return fmt::format(
        "{} would pass the test, but the copies or the apparatus are flawed and the "
        "control is missing, so a separable state might pass too.",
        runs);
  }
  return fmt::format(
      "{} would pass the test, but that would prove nothing: with these flaws a "
      "separable state passes too often.",
      runs);
}

std::string randomized_plan_verdict(const Table& table, double power) {
  const std::size_t planned = table.rows.size() - rows_with(table, "runs_total", Cell());
  if (planned == 0)
    return "No number of runs is enough to certify this state with the randomised protocol.";
  if (table.rows.size() > 1) {
    return fmt::format("The randomised protocol certifies {} of {} points with power {}.", planned,
                       table.rows.size(), power);
  }
  return fmt::format("{} runs of the randomised protocol certify with probability {}.",
                     to_text(table.at(0, "runs_total")), power);
}

/// Empty if no point has a cheaper protocol.
std::string comparison_of_protocols(const Table& table) {
  const std::size_t fixed = rows_with(table, "cheaper", "fixed");
  const std::size_t randomized = rows_with(table, "cheaper", "randomized");
  if (fixed + randomized == 0) return "";
  if (table.rows.size() > 1)
    return fmt::format("The randomised protocol is cheaper at {} points, and the fixed one at {}.",
                       randomized, fixed);
  if (fixed > 0) {
    return fmt::format(
        "The fixed protocol is cheaper, with {} runs in all, but it trusts the source.",
        to_text(table.at(0, "runs_fixed")));
  }
  return fmt::format(
      "The randomised protocol is cheaper, with {} runs in all, and needs no trust in the source.",
      to_text(table.at(0, "runs_randomized")));
}

void conclude_plan(Table& table, double power, bool randomized) {
  table.brief = {"optimal", "runs_one_sigma",  "runs2",        "runs3",
                 "tau_min", "control_optimal", "control_safe", "cheaper"};
  if (randomized) table.brief = {"runs_total", "runs_fixed", "purity_runs", "cheaper"};
  table.summary = {randomized ? randomized_plan_verdict(table, power) : plan_verdict(table, power)};
  if (std::string comparison = comparison_of_protocols(table); !comparison.empty())
    table.summary.push_back(std::move(comparison));
  table.meta["power"] = power;
  table.meta["protocol"] = randomized ? "randomized" : "fixed";
}

}  // namespace

Table to_table(const ExperimentPlan& plan) {
  Table table{{}, {{}}};
  add_plan({table, 0}, plan);
  conclude_plan(table, plan.power, plan.randomized);
  table.meta["notes"] = list_of(plan.notes);
  return table;
}

Table plan(const Study& study, const PlanOptions& options, const Control& control) {
  Activity activity("plan", control);
  const double power = power_argument.checked(options.power);
  if (options.level) static_cast<void>(level_argument.checked(*options.level));
  const Points points(study, {pair23, pair13, pair12, 2, 3});
  Table table = table_of_points(points, [&](const RowBuilder& row, const Point& point) {
    add_plan(row, plan_experiment(point.copies, point.apparatus,
                                  {power, options.level.value_or(point.level), point.tolerance,
                                   point.protocol}));
  });
  conclude_plan(table, power, points.randomized());
  describe(activity, table.meta);
  return table;
}

}  // namespace ptm
