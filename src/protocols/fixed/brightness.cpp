// Identical copies behind exact circuits send the same mean light to every port but the first, in
// every order.

#include <fmt/format.h>

#include <cmath>

#include "base/math/normal.hpp"
#include "base/math/numbers.hpp"
#include "protocols/fixed/diagnostics.hpp"
#include "protocols/statistics/deviance.hpp"

namespace ptm {
namespace {

/// A source that is dimmer for one order is the likeliest mistake, so its check gets the most.
constexpr double brightness_level = 2e-4;
/// With fewer counts than this, a variance is too uncertain to be relied on.
constexpr double telling_counts = 100;
constexpr std::array<std::string_view, 3> total_owners{"Alice's", "Bob's", "both sides'"};

bool beyond(double square, double level) { return 2 * normal_cdf(-std::sqrt(square)) < level; }

/// The means of two totals, each over its number of parts.
struct Comparison {
  double first, second;
  double square;  ///< of the difference, in standard errors

  Comparison(const PowerSums& a, double parts_a, const PowerSums& b, double parts_b)
      : first(a.mean() / parts_a), second(b.mean() / parts_b) {
    // The likelihood ratio of two Poisson laws, which holds for few counts, over their dispersion.
    const double exposure_a = a.runs() * parts_a, exposure_b = b.runs() * parts_b;
    const double counts = a.sums[1] + b.sums[1], share = exposure_a / (exposure_a + exposure_b);
    const auto bunching = [](const PowerSums& x) {
      return x.sums[1] > 0 ? x.sums[2] / x.sums[1] : 0;
    };
    const auto dispersion = [&](const PowerSums& x) {
      if (x.sums[1] < telling_counts || x.runs() < telling_counts)
        return std::max(bunching(a), bunching(b));
      // Nearly constant totals vary through a few runs, which a sample can miss.
      constexpr double missed_runs = 20;
      return (x.variance() + missed_runs / x.runs()) / x.mean();
    };
    square = counts > 0 ? binomial_deviance(a.sums[1], share * counts, counts) /
                              ((1 - share) * dispersion(a) + share * dispersion(b))
                        : 0;
  }

  /// With two standard errors added.
  [[nodiscard]] double most_gap() const {
    return square > 0 ? std::abs(first - second) * (1 + 2 / std::sqrt(square)) : 0;
  }
};

void add_unequal_ports(const CountStatistics& seen, std::vector<Breach>& breaches) {
  for (int side = 0; side < 2; ++side) {
    const std::vector<PortCounts>& ports = seen.ports[side];
    for (int port = 2; port < seen.order(); ++port) {
      const double gap = ports[port].sum - ports[1].sum;
      if (gap == 0 ||
          !beyond(gap * gap / ports[port].gap_squares, 2 * alarm_level / (seen.order() - 2)))
        continue;
      const double most = (std::abs(gap) + 2 * std::sqrt(ports[port].gap_squares)) / seen.runs();
      breaches.push_back(
          {fmt::format(
               "at order {0}, {1}2 counts {2:.4g} photons a run and {1}{3} counts {4:.4g}; {5}",
               seen.order(), "ab"[side], ports[1].sum / seen.runs(), port + 1,
               ports[port].sum / seen.runs(),
               std::min(ports[1].sum, ports[port].sum) == 0
                   ? "a detector was off or unplugged"
                   : "the detectors differ in efficiency or dark counts, the circuit is "
                     "unbalanced, or port 1 is among them"),
           witness_per_run * most});
    }
  }
}

void add_unequal_orders(const CountStatistics& low, const CountStatistics& high,
                        double share_of_level, std::vector<Breach>& breaches) {
  const auto compared = [&](int total) {
    return Comparison(low.counted[total], low.order() - 1, high.counted[total], high.order() - 1);
  };
  const std::array all{compared(0), compared(1), compared(2)};
  const auto differs = [&](int total) {
    return beyond(all[total].square,
                  share_of_level * (total == 2 ? brightness_level : 4 * alarm_level));
  };
  if (!differs(0) && !differs(1) && !differs(2)) return;
  const auto total = std::ranges::max_element(all, {}, &Comparison::square) - all.begin();
  const auto [first, second, square] = all[total];
  breaches.push_back(
      {fmt::format("{} mean count at one port is {:.4g} at order {} and {:.4g} at order {}; {}",
                   total_owners[total], first, low.order(), second, high.order(),
                   std::min(first, second) == 0
                       ? "a detector was off or unplugged"
                       : "the source or the loss changed between them, a detector did, or runs "
                         "without a click were left out"),
       witness_per_run * (all[0].most_gap() + all[1].most_gap())});
}

/// With port 1, a total is the sum of one independent term for each copy.
void add_unequal_totals(const CountStatistics& low, const CountStatistics& high,
                        double share_of_level, std::vector<Breach>& breaches) {
  if (low.with_first[2].runs() == 0 || high.with_first[2].runs() == 0) return;
  std::string found;
  double bias = 0;
  for (int total = 0; total < 3; ++total) {
    const PowerSums &a = low.with_first[total], &b = high.with_first[total];
    const double n = low.order(), m = high.order();
    // Light in port 1 alone moves no class, so a mismatch counts by its share.
    const double counted =
        std::max(low.counted[total].mean() / (n - 1), high.counted[total].mean() / (m - 1));
    if (const Comparison means(a, n, b, m);
        beyond(means.square, share_of_level * 2 * alarm_level)) {
      found = fmt::format(
          "{} photons for each copy have the mean {:.4g} at order {} and {:.4g} at order {}; the "
          "source or the loss changed between them, or runs were left out",
          total_owners[total], means.first, n, means.second, m);
      bias = std::max(bias, means.most_gap() * counted / std::max(means.first, means.second) *
                                (total == 2 ? 1 : 2));
      continue;
    }
    const double first = a.variance() / n, second = b.variance() / m;
    const double fourth = std::max(a.fourth_central() / (n * n), b.fourth_central() / (m * m));
    const double fewer = std::min(a.runs(), b.runs()),
                 error = std::sqrt(fourth * (1 / a.runs() + 1 / b.runs()));
    // Rare, bright runs make a variance's error skewed, so it needs many of them and a wide margin.
    constexpr double telling_deviations = 6;
    if (fewer * std::pow(std::max(first, second), 2) <= telling_counts * fourth ||
        std::abs(first - second) < telling_deviations * error)
      continue;
    if (found.empty()) {
      found = fmt::format(
          "{} photons for each copy have the variance {:.4g} at order {} and {:.4g} at order {}; "
          "the copies fluctuate together, the detectors saturate, or the source changed",
          total_owners[total], first, n, second, m);
    }
    bias = std::max(bias, std::min(counted, std::abs(first - second) + 2 * error));
  }
  if (!found.empty()) breaches.push_back({"with port 1, " + found, witness_per_run * bias});
}

/// Photons that cannot interfere take port 1 least often, each once in n times. That gives the
/// least share of empty runs, from the mean light and from the runs with one or two counts.
void add_missing_empty_runs(const CountStatistics& seen, std::vector<Breach>& breaches) {
  constexpr double safety = 0.5;
  const double n = seen.order(), mean = seen.counted[2].mean(), ways = n * (mean + 1),
               runs = seen.runs();
  const auto [empty, ones, twos] = seen.faint_runs;
  const double due = safety * std::max({runs * std::pow(n, -n * mean / (n - 1)), ones / ways,
                                        2 * twos / (ways * ways)});
  if (empty >= due || binomial_deviance(empty, due, runs) < -2 * std::log(alarm_level)) return;
  breaches.push_back(
      {fmt::format(
           "at order {}, {:.0f} of {:.0f} runs are empty, and light this faint gives at least "
           "{:.0f}; runs without a click were probably not saved, and the test needs them",
           seen.order(), empty, runs, due),
       infinity});
}

}  // namespace

std::vector<Breach> brightness_breaches(std::span<const CountStatistics> orders) {
  std::vector<Breach> breaches;
  for (const CountStatistics& seen : orders) {
    add_missing_empty_runs(seen, breaches);
    add_unequal_ports(seen, breaches);
    if (&seen == orders.data()) continue;
    const double share_of_level = 1.0 / static_cast<double>(orders.size() - 1);
    add_unequal_orders(orders.front(), seen, share_of_level, breaches);
    add_unequal_totals(orders.front(), seen, share_of_level, breaches);
  }
  return breaches;
}

}  // namespace ptm
