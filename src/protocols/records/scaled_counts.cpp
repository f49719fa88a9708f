#include "protocols/records/scaled_counts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

namespace ptm {
namespace {

/// About how many whole numbers a count could have been, for each that is a multiple of `factor`.
double odds_against_multiple(std::int64_t runs, double factor) {
  return std::min(factor, std::sqrt(2 * std::numbers::pi * static_cast<double>(runs)));
}

}  // namespace

void ScaledCounts::Rows::add(std::int64_t runs, std::int64_t rows) {
  constexpr std::size_t kept_numbers = 64;
  count += rows;
  // A single run rules out every factor.
  if (divisor == 1 && lowest.begin()->first == 1) return;
  divisor = std::gcd(divisor, runs);
  lowest[runs] += rows;
  if (lowest.size() > kept_numbers) lowest.erase(std::prev(lowest.end()));
}

/// Takes the lowest number as `steps` times a factor, rounded or cut off. Each further number
/// narrows that factor down, or rules it out.
ScaledCounts::Fit ScaledCounts::Rows::rounded_fit(double steps, bool cut_off) const {
  constexpr double tie = 1e-6, largest_exact = 1e9;
  const double below = cut_off ? tie : 0.5 + tie, above = cut_off ? 1 - 2 * tie : 0.5 + tie;
  const auto least = static_cast<double>(lowest.begin()->first);
  double low = (least - below) / steps, high = (least + above) / steps, surprise = 0;
  for (const auto& [runs, rows] : lowest) {
    const auto number = static_cast<double>(runs);
    if (number > largest_exact) break;
    const double first = std::ceil((number - below) / high),
                 last = std::floor((number + above) / low);
    if (first > last) return {};
    if (first < last) continue;
    // Ties let more than one whole number fit each multiple.
    const double odds = odds_against_multiple(runs, low), fitting = cut_off ? 2 : 1.5;
    surprise += std::log(std::max(1.0, odds / (fitting + first * (high - low)))) +
                std::log(std::max(1.0, odds / fitting)) * static_cast<double>(rows - 1);
    low = std::max(low, (number - below) / first);
    high = std::min(high, (number + above) / first);
  }
  return {surprise, (low + high) / 2};
}

ScaledCounts::Fit ScaledCounts::Rows::best_fit() const {
  Fit best{0, static_cast<double>(divisor)};
  for (const auto& [runs, rows] : lowest)
    best.surprise += std::log(odds_against_multiple(runs, best.factor)) * static_cast<double>(rows);
  if (divisor > 1) return best;
  constexpr std::int64_t most_steps = 256;
  for (std::int64_t steps = 1; steps <= std::min(most_steps, lowest.begin()->first / 2); ++steps) {
    for (const bool cut_off : {false, true}) {
      Fit fit = rounded_fit(static_cast<double>(steps), cut_off);
      fit.surprise -= std::log(2.0 * most_steps);
      if (fit.surprise > best.surprise) best = fit;
    }
  }
  return best;
}

void ScaledCounts::end(const std::string& name) {
  // Shorter histograms are often round because they were written by hand.
  constexpr std::int64_t telling_rows = 6;
  Rows own = std::exchange(open_, {});
  // Intervals of equal length without a click have equal counts.
  if (own.lowest.size() < 2) return;
  // A round total makes one number a multiple if all others are.
  if (--own.lowest.rbegin()->second == 0) own.lowest.erase(std::prev(own.lowest.end()));
  for (const auto& [runs, rows] : own.lowest) all_.add(runs, rows);
  all_.divisor = std::gcd(all_.divisor, own.divisor);
  if (own.count < telling_rows) return;
  ++judged_;
  if (const Fit fit = own.best_fit(); fit.surprise > best_.surprise) {
    best_ = fit;
    best_name_ = name;
  }
}

std::optional<std::string> ScaledCounts::found() const {
  constexpr double telling_surprise = 10.5;
  if (judged_ == 0) return {};
  const bool alone = best_.surprise > telling_surprise + std::log(judged_);
  const Fit fit = alone ? best_ : all_.best_fit();
  if (fit.surprise <= telling_surprise) return {};
  return fmt::format(
      "{}: all counts are multiples of {:.4g}, as if they were rates or had been scaled. A rate is "
      "no number of runs; give the runs as they were counted",
      alone ? best_name_ : "the histograms", fit.factor);
}

}  // namespace ptm
