#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include "support/helpers.hpp"

namespace ptm::test {

using Patterns = std::map<std::vector<int>, double>;

/// A distribution or a histogram: the last column by the others.
inline Patterns patterns_of(const Table& table) {
  Patterns patterns;
  for (const auto& row : table.rows) {
    std::vector<int> counts;
    for (std::size_t i = 0; i + 1 < row.size(); ++i)
      counts.push_back(static_cast<int>(std::get<std::int64_t>(row[i])));
    patterns[counts] = Value(row.back()).number();
  }
  return patterns;
}

inline double largest_difference(Patterns left, const Patterns& right) {
  for (const auto& [pattern, probability] : right) left[pattern] -= probability;
  double largest = 0;
  for (const auto& entry : left) largest = std::max(largest, std::abs(entry.second));
  return largest;
}

inline void add_patterns(Patterns& sum, double weight, const Patterns& term) {
  for (const auto& [pattern, probability] : term) sum[pattern] += weight * probability;
}

/// Pearson's statistic as a standard normal score (Wilson and Hilferty). Rare bins are pooled.
inline double chi_square_score(const std::vector<double>& observed,
                               const std::vector<double>& expected) {
  double statistic = 0, bins = 0, seen = 0, due = 0;
  for (std::size_t i = 0; i < observed.size(); ++i) {
    seen += observed[i];
    due += expected[i];
    if (due < 20 && i + 1 < observed.size()) continue;
    if (seen == 0 && due < 1) continue;
    statistic += (seen - due) * (seen - due) / std::max(due, 1.0);
    ++bins;
    seen = due = 0;
  }
  const double variance = 2 / (9 * (bins - 1));
  return (std::cbrt(statistic / (bins - 1)) - 1 + variance) / std::sqrt(variance);
}

/// The mean of `function` over a normal, clipped to a range or conditioned on it, by Simpson's
/// rule in a variable that smooths square roots at the ends.
template <class Add>
void over_normal(double mean, double sigma, double low, double high, bool truncate, int steps,
                 Add add) {
  const auto cdf = [&](double x) { return std::erfc((mean - x) / sigma / std::sqrt(2.0)) / 2; };
  const double from = std::max(low, mean - 7.5 * sigma), to = std::min(high, mean + 7.5 * sigma);
  const double scale = truncate ? 1 / (cdf(high) - cdf(low)) : 1;
  for (int i = 1; i < steps; ++i) {
    const double angle = M_PI / 2 * i / steps,
                 x = from + (to - from) * std::pow(std::sin(angle), 2);
    const double density =
        std::exp(-std::pow((x - mean) / sigma, 2) / 2) / sigma / std::sqrt(2 * M_PI);
    add(scale * (i % 2 == 1 ? 4 : 2) / 3 * M_PI / 2 / steps * (to - from) * std::sin(2 * angle) *
            density,
        x);
  }
  if (truncate) return;
  add(cdf(from), from);
  add(1 - cdf(to), to);
}

}  // namespace ptm::test
