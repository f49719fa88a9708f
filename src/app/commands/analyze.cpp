#include "ptm/analyze.hpp"

#include <fmt/format.h>

#include <map>
#include <numbers>

#include "app/commands/analysis.hpp"
#include "app/commands/metadata.hpp"
#include "base/math/normal.hpp"
#include "protocols/fixed/diagnostics.hpp"
#include "protocols/fixed/error_models.hpp"
#include "protocols/fixed/estimator.hpp"
#include "protocols/fixed/negativity_limit.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

struct MomentEstimate {
  std::int64_t runs = 0, zeros = 0;
  double value = 0, standard_error = 0, imaginary = 0;
  OddCounts odd = {};
};

ClassCounts class_counts(const MomentEstimate& second, const MomentEstimate& third) {
  return {second.runs, second.zeros, third.runs, third.zeros};
}

MomentEstimate estimate_of(std::span<const RecordTally* const> files) {
  const int order = files.front()->layout().order;
  std::vector<std::int64_t> classes(order);
  MomentEstimate estimate;
  for (const RecordTally* file : files) {
    for (int m = 0; m < order; ++m) {
      classes[m] += file->classes()[m];
      estimate.runs += file->classes()[m];
    }
    const auto [both, alice, bob] = file->odd_counts();
    estimate.odd = {estimate.odd.both + both, estimate.odd.alice + alice, estimate.odd.bob + bob};
  }
  estimate.zeros = classes[0];
  std::vector<std::uint64_t> tallies{static_cast<std::uint64_t>(classes[0])};
  for (int m = 1; m < order / 2; ++m)
    tallies.push_back(tallies.back() + classes[m] + classes[order - m]);
  estimate.value = estimate_moment(order, tallies, estimate.runs);
  const auto runs = static_cast<double>(estimate.runs);
  double scatter = 0;
  for (int m = 0; m < order; ++m) {
    const Complex outcome = std::polar(1.0, -2 * std::numbers::pi * m / order);
    scatter += static_cast<double>(classes[m]) * std::pow(outcome.real() - estimate.value, 2);
    if (2 * m < order && m > 0)
      estimate.imaginary +=
          static_cast<double>(classes[m] - classes[order - m]) * outcome.imag() / runs;
  }
  estimate.standard_error = runs > 1 ? std::sqrt(scatter) / runs : infinity;
  return estimate;
}

/// `bias` is that of all breaches together. Returns whether they could explain the violation.
bool add_verdict(Table& table, const std::map<int, MomentEstimate>& estimates, double level,
                 double bias) {
  const RowBuilder row(table, 0);
  std::vector<int> orders;
  std::vector<Bounded> moments, witnesses;
  for (const auto& [order, estimate] : estimates) {
    orders.push_back(order);
    moments.push_back({estimate.value, 0});
  }
  const MomentCriteria criteria(orders);
  if (!criteria.has_third_order()) {
    for (const char* column : {"linear", "quadratic", "optimal", "linear_se", "quadratic_se",
                               "p_value", "sigmas", "certified"})
      row.add(column, Cell());
    table.summary = {"There is no verdict: it needs records of both order 2 and order 3."};
    note("a verdict needs records of both order 2 and order 3; add the missing file");
    return bias == infinity;
  }
  const MomentEstimate &second = estimates.at(2), &third = estimates.at(3);
  criteria.evaluate(moments, witnesses);
  witnesses[MomentCriteria::quadratic].value =
      unbiased_quadratic(second.value, third.value, static_cast<double>(second.runs));
  for (std::size_t i = 0; i < witnesses.size(); ++i)
    row.add(criteria.names()[i], witnesses[i].value);
  const double error = std::hypot(third.standard_error, 1.5 * second.standard_error);
  row.add("linear_se", error);
  row.add("quadratic_se",
          std::hypot(third.standard_error, 2 * second.value * second.standard_error));
  const double violation = -witnesses[MomentCriteria::optimal].value;
  const bool contradicted =
      bias == infinity ||
      (bias > 0 && violation > 0 && violation - bias < -normal_quantile(level) * error);
  table.summary = {add_p_value(row, ppt_p_value(class_counts(second, third)), level, contradicted)};
  return contradicted;
}

/// The criteria that stand beside the test, and do not enter `certified`.
void add_other_criteria(const RowBuilder& row, const std::map<int, MomentEstimate>& estimates,
                        double level) {
  std::int64_t runs = 0;
  for (const auto& entry : estimates) runs += entry.second.runs;
  row.add("runs_total", runs);
  std::optional<double> purity, purity_p, bound, lower;
  if (estimates.contains(2)) {
    const MomentEstimate& second = estimates.at(2);
    const OddCounts& odd = second.odd;
    purity = 2 * static_cast<double>(std::min(odd.alice, odd.bob) - odd.both) /
             static_cast<double>(second.runs);
    purity_p = purity_p_value(odd);
    if (const auto third = estimates.find(3); third != estimates.end()) {
      bound = negativity_bound(second.value, third->second.value);
      lower = negativity_lower_limit(class_counts(second, third->second), level);
    }
  }
  row.add("purity", purity);
  row.add("purity_p_value", purity_p);
  row.add("negativity_bound", bound);
  row.add("negativity_lower", lower);
}

Table analyze_fixed(Analysis& analysis) {
  std::vector<RecordTally> tallies(analysis.file_count());
  FilesByOrder by_order;
  for (const std::size_t file :
       analysis.read([&](std::size_t i) -> PatternStream& { return tallies[i]; }))
    by_order[tallies[file].layout().order].push_back(&tallies[file]);

  std::map<int, MomentEstimate> estimates;
  std::vector<int> orders;
  std::vector<CountStatistics> statistics;
  for (const auto& [order, own] : by_order) {
    estimates[order] = estimate_of(own);
    orders.push_back(order);
    statistics.emplace_back(order);
    for (const RecordTally* file : own) statistics.back() += file->statistics();
  }
  std::int64_t warnings = 0;
  double bias = 0;
  for (const auto& breaches : {class_breaches(by_order), brightness_breaches(statistics)}) {
    for (const Breach& breach : breaches) {
      warn(breach.warning);
      ++warnings;
      bias += breach.bias;
    }
  }
  Table table{{}, {{}}};
  std::map<int, MomentEstimate> shown = estimates;
  for (const int order : {2, 3})
    shown.try_emplace(order, MomentEstimate{0, 0, infinity, infinity, infinity});
  const RowBuilder row(table, 0);
  for (const auto& [order, estimate] : shown) row.add(fmt::format("runs{}", order), estimate.runs);
  for (const auto& [order, estimate] : shown) row.add(fmt::format("p{}", order), estimate.value);
  for (const auto& [order, estimate] : shown)
    row.add(fmt::format("p{}_se", order), estimate.standard_error);
  row.add("p3_imag", shown[3].imaginary);
  const bool contradicted = add_verdict(table, estimates, analysis.level, bias);
  row.add("warnings", warnings);
  add_other_criteria(row, estimates, analysis.level);
  row.add("contradicted", contradicted);
  if (warnings > 0 && !contradicted)
    table.summary.emplace_back(
        "The data depart from the assumptions of the p-value; see the warnings.");
  if (contradicted && table.at(0, "negativity_lower") != Cell())
    table.summary.emplace_back(
        "The other criteria rest on the same assumptions, and prove nothing here.");
  analysis.describe_files(table);
  show_detectors(table, "order", orders, statistics);
  table.meta["protocol"] = "fixed";
  state_assumptions(
      table, {"the runs are independent, and their numbers were fixed before looking at the data",
              "every run of both circuits gets identical, independent copies of one state",
              "the circuits are exact, the copies indistinguishable, and the detectors of a side "
              "equally efficient, without saturation or dark counts"});
  return table;
}

}  // namespace

Table analyze(const std::vector<std::filesystem::path>& files, const AnalyzeOptions& options,
              const Control& control) {
  std::vector<RecordFile> on_disk;
  on_disk.reserve(files.size());
  for (const auto& path : files) on_disk.push_back({path});
  return analyze_records(on_disk, options, control);
}

Table analyze_records(const std::vector<RecordFile>& files, const AnalyzeOptions& options,
                      const Control& control) {
  Activity activity("analyze", control);
  Analysis analysis(files, options);
  Table table =
      analysis.protocol.randomized ? analyze_randomized(analysis) : analyze_fixed(analysis);
  table.meta["files"] = Value::list();
  for (const RecordFile& file : files)
    table.meta["files"].items().emplace_back(
        file.path == "-" && !file.in_memory() ? "standard input" : file.path.string());
  table.meta["level"] = analysis.level;
  if (options.study) table.meta["study"] = options.study->name();
  describe(activity, table.meta);
  return table;
}

}  // namespace ptm
