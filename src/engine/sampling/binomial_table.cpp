#include "engine/sampling/binomial_table.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "engine/sampling/alias_table.hpp"

namespace ptm {
namespace {

constexpr double dropped_tail = 1e-16;
constexpr int probability_bits = 62;

/// The terms of a binomial law above `mode`, over that of the mode. They are appended until the
/// rest, which falls faster than a geometric series, is negligible.
std::vector<double> terms_above(double trials, double odds, double mode) {
  constexpr double deviations = 9, few = 32;
  std::vector<double> terms;
  terms.reserve(static_cast<std::size_t>(deviations * std::sqrt(trials) / 2 + few));
  double term = 1, sum = 1;
  for (double count = mode; count < trials; ++count) {
    const double ratio = odds * (trials - count) / (count + 1);
    if (term * ratio < dropped_tail * sum * (1 - ratio)) break;
    terms.push_back(term *= ratio);
    sum += term;
  }
  return terms;
}

}  // namespace

BinomialTable::BinomialTable(std::uint64_t runs, double share) {
  assert(runs <= max_runs && share >= 0 && share <= 1);
  const auto trials = static_cast<double>(runs);
  const double mode = std::min(trials, std::floor((trials + 1) * share));
  const std::vector<double> more = terms_above(trials, share / (1 - share), mode);
  const std::vector<double> fewer = terms_above(trials, (1 - share) / share, trials - mode);
  std::vector<double> weights;
  weights.reserve(more.size() + 1 + fewer.size());
  weights.assign(more.rbegin(), more.rend());
  weights.push_back(1);
  weights.insert(weights.end(), fewer.begin(), fewer.end());
  least_ = runs - static_cast<std::uint64_t>(mode) - more.size();
  size_ = static_cast<std::uint32_t>(weights.size());

  bits_ = alias_bits(weights.size());
  slots_.reserve(std::size_t{1} << bits_);
  const int share_bits = probability_bits - bits_;
  for (const AliasSlot& slot : alias_slots(weights, share_bits)) {
    // A full slot is its own alias, so its threshold may wrap to 0.
    slots_.push_back(static_cast<std::uint64_t>(slot.kept) << (64 - share_bits) | slot.alias);
  }
}

}  // namespace ptm
