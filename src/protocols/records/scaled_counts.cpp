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

/// The best fit of the numbers from `next` on by multiples of a factor from `low` to `high`, which
/// were rounded or cut off. Each number narrows the factor down, or rules it out. The fit ends at
/// a number that could be too many of the multiples.
ScaledCounts::Fit ScaledCounts::Rows::rounded_fit(Lowest::const_iterator next, double low,
                                                  double high, bool cut_off) const {
  constexpr double tie = 1e-6, largest_exact = 1e9, most_choices = 64;
  // Narrower ranges are more, and each is a chance to fit.
  const Fit ended{std::log((high - low) / high + tie), (low + high) / 2};
  if (next == lowest.end()) return ended;
  const auto number = static_cast<double>(next->first);
  const double from = number - tie - (cut_off ? 0 : 0.5), to = number + tie + (cut_off ? 1 : 0.5),
               first = std::ceil(from / high), choices = std::floor(to / low) - first + 1;
  if (number > largest_exact || choices > most_choices) return ended;
  Fit best{-HUGE_VAL};
  for (int choice = 0; choice < choices; ++choice) {
    const double steps = first + choice;
    const Fit fit = rounded_fit(std::next(next), std::max(low, from / steps),
                                std::min(high, to / steps), cut_off);
    if (fit.surprise > best.surprise) best = fit;
  }
  // Ties let more than one whole number fit each multiple.
  const double odds = odds_against_multiple(next->first, best.factor) / (cut_off ? 2 : 1.5);
  best.surprise += std::log(std::max(1.0, odds)) * static_cast<double>(next->second);
  return best;
}

ScaledCounts::Fit ScaledCounts::Rows::best_fit() const {
  Fit best{0, static_cast<double>(divisor)};
  for (const auto& [runs, rows] : lowest)
    best.surprise += std::log(odds_against_multiple(runs, best.factor)) * static_cast<double>(rows);
  if (divisor > 1) return best;
  // Smaller factors leave no gaps, and the multiples are too uncertain among large numbers.
  constexpr double least_factor = 2.2, most_steps = 32, chances = 2 * most_steps;
  const double high = static_cast<double>(lowest.begin()->first) + 1;
  for (const bool cut_off : {false, true}) {
    if (high < least_factor) break;
    Fit fit = rounded_fit(lowest.begin(), std::max(least_factor, high / most_steps), high, cut_off);
    fit.surprise -= std::log(chances);
    if (fit.surprise > best.surprise) best = fit;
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
