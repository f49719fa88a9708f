#include "records/diagnostics.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <boost/math/special_functions/gamma.hpp>
#include <numeric>

#include "math/normal.hpp"
#include "stats/certification.hpp"

namespace ptm {
namespace {

constexpr double alarm_level = 1e-5;
/// A G-test follows its chi-square law once a group expects this many runs of each kind.
constexpr double least_expected_runs = 10;
/// Slow drift shows best in few long groups of stretches, and jumps in many short ones.
constexpr std::array<std::size_t, 3> drift_group_counts{RecordTally::max_stretches, 8, 2};
/// A count is missing, though this many runs should show it, with the probability 4e-11. That is
/// far below `alarm_level`, because the expectation is only a rough one.
constexpr double surely_seen_runs = 24;
/// The counts approach their end smoothly if the last step keeps this share of the runs.
constexpr double smooth_step = 0.5;
/// A ceiling stands above that approach by this factor and this many standard deviations.
constexpr double ceiling_factor = 1.2, ceiling_deviations = 6;

/// The p-value of one share of class 0 in all stretches, joined `together` at a time (a G-test).
double homogeneity(std::span<const Stretch> stretches, std::size_t together) {
  Stretch all;
  for (const Stretch& stretch : stretches)
    all = {all.runs + stretch.runs, all.zeros + stretch.zeros};
  const double share = static_cast<double>(all.zeros) / static_cast<double>(all.runs);
  double deviance = 0, groups = 0;
  Stretch group;
  for (std::size_t i = 0; i < stretches.size(); ++i) {
    group = {group.runs + stretches[i].runs, group.zeros + stretches[i].zeros};
    const auto runs = static_cast<double>(group.runs);
    const bool full =
        (i + 1) % together == 0 && runs * std::min(share, 1 - share) >= least_expected_runs;
    if (!full && i + 1 < stretches.size()) continue;
    deviance += binomial_deviance(static_cast<double>(group.zeros), runs * share, runs);
    ++groups;
    group = {};
  }
  return groups < 2 ? 1 : boost::math::gamma_q((groups - 1) / 2, deviance / 2);
}

/// The tests share the level equally.
bool drifts(std::span<const Stretch> stretches) {
  return std::any_of(drift_group_counts.begin(), drift_group_counts.end(), [&](std::size_t groups) {
    return homogeneity(stretches, (stretches.size() + groups - 1) / groups) <
           alarm_level / drift_group_counts.size();
  });
}

}  // namespace

bool piles_up(const std::vector<std::int64_t>& frequencies, int order) {
  const auto top = std::ssize(frequencies) - 1;
  if (top < 1) return false;
  const auto below_top = [&](int steps) { return static_cast<double>(frequencies[top - steps]); };
  const auto runs =
      static_cast<double>(std::accumulate(frequencies.begin(), frequencies.end(), std::int64_t{0}));
  // Identical copies of at most N photons end at n N. Any other end must fade out: the next count
  // is at least about as likely, given this one, as this one is.
  if (top % order != 0) return below_top(0) * below_top(0) / runs > surely_seen_runs;
  // An end at n N is a ceiling if it stands out of a smooth approach.
  return top >= 3 && below_top(1) > smooth_step * below_top(2) &&
         below_top(0) > ceiling_factor * std::max(below_top(1), below_top(2)) +
                            ceiling_deviations * std::sqrt(below_top(0));
}

std::vector<std::string> assumption_warnings(std::span<const RecordTally* const> files) {
  const int order = files.front()->layout().order;
  std::vector<std::string> warnings;
  std::vector<double> classes(order);
  std::vector<Stretch> whole_files;
  for (const RecordTally* file : files) {
    const RecordLayout& layout = file->layout();
    for (int m = 0; m < order; ++m) classes[m] += static_cast<double>(file->classes()[m]);
    whole_files.push_back(
        {std::accumulate(file->classes().begin(), file->classes().end(), std::int64_t{0}),
         file->classes()[0]});
    if (drifts(file->stretches())) {
      warnings.push_back(
          fmt::format("{}: the share of class 0 changes along the file (drift), so the "
                      "runs are not identically distributed, or the rows were sorted",
                      layout.name));
    }
    std::vector<std::string> saturated;
    for (std::size_t i = 0; i < layout.detectors.size(); ++i) {
      if (!piles_up(file->frequencies()[i], order)) continue;
      saturated.push_back(
          fmt::format("{} at {}", layout.detectors[i].name, file->frequencies()[i].size() - 1));
    }
    if (!saturated.empty()) {
      warnings.push_back(
          fmt::format("{}: counts pile up at a ceiling ({}); saturated detectors bias "
                      "the moments and can fake entanglement",
                      layout.name, fmt::join(saturated, ", ")));
    }
  }
  if (homogeneity(whole_files, 1) < alarm_level) {
    warnings.push_back(fmt::format(
        "the files of order {} disagree on the share of class 0 (drift between them)", order));
  }
  for (int m = 1; 2 * m < order; ++m) {
    const double both = classes[m] + classes[order - m];
    if (both == 0 ||
        2 * normal_cdf(-std::sqrt(binomial_deviance(classes[m], both / 2, both))) >= alarm_level)
      continue;
    warnings.push_back(
        fmt::format("at order {}, classes {} and {} are unequal ({:.0f} and {:.0f} runs), "
                    "so the copies differ or the apparatus is off",
                    order, m, order - m, classes[m], classes[order - m]));
  }
  return warnings;
}

}  // namespace ptm
