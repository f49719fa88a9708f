#include "protocols/fixed/diagnostics.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <boost/math/special_functions/gamma.hpp>
#include <numbers>
#include <numeric>

#include "base/math/normal.hpp"
#include "base/math/numbers.hpp"
#include "protocols/statistics/deviance.hpp"

namespace ptm {
namespace {

/// A G-test follows its chi-square law once a group expects this many runs of each kind.
constexpr double least_expected_runs = 10;
/// Slow drift shows best in few long groups of stretches, and jumps in many short ones.
constexpr std::array<std::size_t, 3> drift_group_counts{RecordTally::max_stretches, 8, 2};

struct Homogeneity {
  double p_value = 1;
  double range = 0;  ///< of the groups' shares
};

/// Whether all stretches have one share of class 0, joined `together` at a time (a G-test).
Homogeneity homogeneity(std::span<const Stretch> stretches, std::size_t together) {
  Stretch all;
  for (const Stretch& stretch : stretches)
    all = {all.runs + stretch.runs, all.zeros + stretch.zeros};
  const double share = static_cast<double>(all.zeros) / static_cast<double>(all.runs);
  double deviance = 0, groups = 0, lowest = share, highest = share;
  Stretch group;
  for (std::size_t i = 0; i < stretches.size(); ++i) {
    group = {group.runs + stretches[i].runs, group.zeros + stretches[i].zeros};
    all.runs -= stretches[i].runs;
    const auto enough = [&](std::int64_t runs) {
      return static_cast<double>(runs) * std::min(share, 1 - share) >= least_expected_runs;
    };
    const bool full = (i + 1) % together == 0 && enough(group.runs) && enough(all.runs);
    if (!full && i + 1 < stretches.size()) continue;
    const auto runs = static_cast<double>(group.runs), zeros = static_cast<double>(group.zeros);
    deviance += binomial_deviance(zeros, runs * share, runs);
    // Less what chance adds, so that a short group does not stand for a large drift.
    const double chance = std::sqrt(share * (1 - share) / runs);
    lowest = std::min(lowest, zeros / runs + chance);
    highest = std::max(highest, zeros / runs - chance);
    ++groups;
    group = {};
  }
  if (groups < 2) return {};
  return {boost::math::gamma_q((groups - 1) / 2, deviance / 2), highest - lowest};
}

/// The range of the share of class 0 along a file, if it drifts. The tests share the level equally.
std::optional<double> drift_along(std::span<const Stretch> stretches, double level) {
  std::optional<double> range;
  for (const std::size_t groups : drift_group_counts) {
    const Homogeneity found = homogeneity(stretches, (stretches.size() + groups - 1) / groups);
    if (found.p_value < level / drift_group_counts.size())
      range = std::max(range.value_or(0), found.range);
  }
  return range;
}

double sum_of(std::span<const std::int64_t> counts) {
  return static_cast<double>(std::accumulate(counts.begin(), counts.end(), std::int64_t{0}));
}

/// Copies of at most N photons end at n N, and may stand out there. Then the other orders end
/// elsewhere, which behind a ceiling they would not.
bool ends_as_fock_states_do(const FilesByOrder& files, int order, int side, std::int64_t top) {
  if (top % order != 0) return false;
  return std::ranges::any_of(files, [&](const auto& entry) {
    std::int64_t other = 0;
    for (const RecordTally* file : entry.second)
      other = std::max(other, file->statistics.ports[side][1].largest);
    return entry.first != order && other != top && other <= top / order * entry.first;
  });
}

void add_ceilings(const FilesByOrder& files, int order, std::vector<Breach>& breaches) {
  std::map<std::tuple<int, int, std::string>, Frequencies> pooled;
  for (const RecordTally* file : files.at(order)) {
    for (std::size_t i = 0; i < file->frequencies.size(); ++i) {
      const Recording::Detector& detector = file->recording.detectors[i];
      if (detector.port == 1) continue;
      Frequencies& sum = pooled[{detector.side, detector.port, detector.name}];
      for (std::int64_t count = 0; count < std::ssize(file->frequencies[i]); ++count)
        add_count(sum, count, file->frequencies[i][count]);
    }
  }
  std::vector<std::string> saturated;
  double share = 0;
  for (const auto& [detector, frequencies] : pooled) {
    const std::int64_t top = std::ssize(frequencies) - 1;
    if (!piles_up(frequencies, order) ||
        ends_as_fock_states_do(files, order, std::get<0>(detector), top))
      continue;
    saturated.push_back(fmt::format("{} at {}", std::get<2>(detector), top));
    share += static_cast<double>(frequencies.back()) / sum_of(frequencies);
  }
  if (saturated.empty()) return;
  breaches.push_back({fmt::format("at order {}, counts pile up at a ceiling ({}); saturated "
                                  "detectors bias the moments and can fake entanglement",
                                  order, fmt::join(saturated, ", ")),
                      witness_per_run * share});
}

void add_drifts(int order, std::span<const RecordTally* const> files,
                std::vector<Breach>& breaches) {
  std::vector<Stretch> whole_files;
  double all_runs = 0;
  for (const RecordTally* file : files) all_runs += sum_of(file->classes);
  for (const RecordTally* file : files) {
    whole_files.push_back(
        {std::reduce(file->classes.begin(), file->classes.end()), file->classes[0]});
    const double weight = sum_of(file->classes) / all_runs;
    if (const auto range =
            drift_along(file->stretches, alarm_level / static_cast<double>(files.size()))) {
      breaches.push_back(
          {fmt::format("{}: the share of class 0 changes along the file (drift), so the runs are "
                       "not identically distributed, or the rows were sorted",
                       file->recording.name),
           witness_per_run * *range * weight});
    }
  }
  if (const Homogeneity found = homogeneity(whole_files, 1); found.p_value < alarm_level) {
    breaches.push_back(
        {fmt::format("the files of order {} disagree on the share of class 0 (drift between them)",
                     order),
         witness_per_run * found.range});
  }
}

void add_mirror_classes(std::span<const std::int64_t> classes, std::vector<Breach>& breaches) {
  const auto order = static_cast<int>(classes.size());
  for (int m = 1; 2 * m < order; ++m) {
    const auto own = static_cast<double>(classes[m]),
               both = own + static_cast<double>(classes[order - m]);
    if (both == 0 ||
        2 * normal_cdf(-std::sqrt(binomial_deviance(own, both / 2, both))) >= alarm_level)
      continue;
    breaches.push_back({fmt::format("at order {}, classes {} and {} are unequal ({} and {} runs), "
                                    "so the copies differ or the apparatus is off",
                                    order, m, order - m, classes[m], classes[order - m]),
                        witness_per_run * std::abs(2 * own - both) / sum_of(classes)});
  }
}

/// Any state has p2 > 0, and |p_n| <= p2^(n/2).
void add_impossible_moments(const std::map<int, std::vector<std::int64_t>>& classes,
                            std::vector<Breach>& breaches) {
  double highest_p2 = 1;
  for (const auto& [order, counts] : classes) {
    const double runs = sum_of(counts);
    double moment = 0;
    for (int m = 0; m < order; ++m)
      moment += static_cast<double>(counts[m]) / runs * std::cos(2 * std::numbers::pi * m / order);
    // By Hoeffding's inequality.
    const double margin = std::sqrt(-2 * std::log(alarm_level) / runs);
    if (order == 2) highest_p2 = std::min(1.0, moment + margin);
    if (order == 2
            ? highest_p2 >= 0
            : highest_p2 < 0 || std::abs(moment) - margin <= std::pow(highest_p2, order / 2.0))
      continue;
    breaches.push_back(
        {fmt::format("p{} = {:.3g} is impossible for any state{}; runs may have been left out, the "
                     "columns misnamed, or the orders taken from different sources",
                     order, moment, order == 2 ? "" : " with this p2"),
         infinity});
  }
}

}  // namespace

std::vector<Breach> class_breaches(const FilesByOrder& files) {
  std::vector<Breach> breaches;
  std::map<int, std::vector<std::int64_t>> classes;
  for (const auto& [order, own] : files) {
    std::vector<std::int64_t>& sums = classes[order] = std::vector<std::int64_t>(order);
    for (const RecordTally* file : own)
      std::ranges::transform(sums, file->classes, sums.begin(), std::plus());
    add_drifts(order, own, breaches);
    add_ceilings(files, order, breaches);
    add_mirror_classes(sums, breaches);
  }
  add_impossible_moments(classes, breaches);
  return breaches;
}

}  // namespace ptm
