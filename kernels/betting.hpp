#pragma once

// A betting test multiplies a capital of 1 by a gain for each run, and by Ville's inequality one
// over the capital is a p-value. Each lane of the type D of doubles holds a repetition. Rounding
// aside, whatever is left out only lowers the capital.

#include "kernels/logarithm.hpp"
#include "kernels/reduction.hpp"
#include "kernels/scalar_lanes.hpp"

namespace ptm::kernels {

/// A group is the sector of photon totals (N_A, N_B) and its mirror image, with four tallies each.
inline constexpr int group_tallies = 8;

/// The prior's weights for no bet, for the same bet on both sectors, and for a bet on one alone.
struct BetGroup {
  double idle, both, first, second;
};

struct BetTable {
  View<double> prior;  ///< the prior probability of each bet that a group can make
  View<BetGroup> groups;
  /// The logarithms of the gains, by group, bet and tally. Each group ends with one bet more: the
  /// best for the expected state. Only the first of a sector's four tallies can gain.
  View<double> log_gains;
  double expected_share;  ///< the share of the capital on those last bets, or 0
};

/// Returns e^x for x up to 0, but 0 from x = -16 down.
template <class D>
PTM_INLINE Real<D> faded(Real<D> x) {
  const Real<D> lowest = D::real(-16);
  const auto matters = D::less(lowest, x);
  return D::any(matters) ? D::keep(matters, exponential<D>(D::max(x, lowest))) : D::real(0);
}

template <class D>
PTM_INLINE Real<D> log_gain(const double* gains, const Real<D>* tallies) {
  Real<D> sum = tallies[0] * D::real(gains[0]);
  PTM_UNROLL
  for (int kind = 1; kind < group_tallies / 2; ++kind)
    sum = D::fma(tallies[kind], D::real(gains[kind]), sum);
  return sum;
}

/// Returns the logarithm of one group's capital, averaged over its bets: with the sectors' gains G1
/// and G2 under bet b, ln(idle + sum_b prior_b (first G1 + second G2 + both G1 G2)).
template <class D>
PTM_INLINE Real<D> group_log_capital(const BetTable& table, const BetGroup& group,
                                     const double* gains, const Real<D> (&tallies)[group_tallies]) {
  constexpr int half = group_tallies / 2;
  Real<D> top = D::real(0);
  for (int bet = 0; bet < table.prior.size; ++bet) {
    const Real<D> first = log_gain<D>(gains + bet * group_tallies, tallies);
    const Real<D> second = log_gain<D>(gains + bet * group_tallies + half, tallies + half);
    top = D::max(D::max(top, first + second), D::max(first, second));
  }
  Real<D> sum = D::real(group.idle) * faded<D>(D::real(0) - top);
  for (int bet = 0; bet < table.prior.size; ++bet) {
    const Real<D> first = log_gain<D>(gains + bet * group_tallies, tallies);
    const Real<D> second = log_gain<D>(gains + bet * group_tallies + half, tallies + half);
    Real<D> own = D::real(group.first) * faded<D>(first - top);
    if (group.both > 0) {
      own = D::fma(D::real(group.second), faded<D>(second - top), own);
      own = D::fma(D::real(group.both), faded<D>(first + second - top), own);
    }
    sum = D::fma(D::real(table.prior.data[bet]), own, sum);
  }
  return top + log_ratio<D>(sum, D::real(1));
}

/// Returns the logarithm of the whole capital. `tally(k)` gives tally k % 8 of group k / 8.
template <class D, class Tallies>
PTM_INLINE Real<D> log_capital(const BetTable& table, const Tallies& tally) {
  constexpr int half = group_tallies / 2;
  Real<D> mixed = D::real(0), expected = D::real(0);
  const double* gains = table.log_gains.data;
  for (int group = 0; group < table.groups.size; ++group, gains += group_tallies) {
    Real<D> tallies[group_tallies];
    PTM_UNROLL
    for (int k = 0; k < group_tallies; ++k) tallies[k] = tally(group * group_tallies + k);
    mixed = mixed + group_log_capital<D>(table, table.groups.data[group], gains, tallies);
    gains += table.prior.size * group_tallies;
    expected = expected + log_gain<D>(gains, tallies) + log_gain<D>(gains + half, tallies + half);
  }
  if (table.expected_share == 0) return mixed;
  const Real<D> top = D::max(mixed, expected);
  const Real<D> sum = D::fma(D::real(table.expected_share), faded<D>(expected - top),
                             D::real(1 - table.expected_share) * faded<D>(mixed - top));
  return top + log_ratio<D>(sum, D::real(1));
}

/// `exponential_bound` holds up to this argument.
inline constexpr double highest_bounded_exponent = 200;

/// Returns a number that is at least e^x, and mostly within 7% of it. The bits of a double follow
/// the chords of 2^y, which lie above it.
template <class D>
PTM_INLINE Real<D> exponential_bound(Real<D> x) {
  const Real<D> within = D::min(D::max(x, D::real(-300)), D::real(highest_bounded_exponent));
  const Real<D> octaves =
      D::fma(within, D::real(1.4426950408889634), D::real(0x1p32 + 1023 + 0x1p-19));
  return D::from_bits(D::template shift_left<32>(D::bits(octaves)));
}

/// Returns an upper bound on `group_log_capital`, at a fifth of its cost.
template <class D>
PTM_INLINE Real<D> group_capital_bound(const BetTable& table, const BetGroup& group,
                                       const double* gains,
                                       const Real<D> (&tallies)[group_tallies]) {
  constexpr int half = group_tallies / 2;
  Real<D> firsts = D::real(0), seconds = firsts, both = firsts;
  for (int bet = 0; bet < table.prior.size; ++bet, gains += group_tallies) {
    const Real<D> prior = D::real(table.prior.data[bet]);
    const Real<D> first = prior * exponential_bound<D>(log_gain<D>(gains, tallies));
    firsts = firsts + first;
    if (group.both == 0) continue;
    const Real<D> second = exponential_bound<D>(log_gain<D>(gains + half, tallies + half));
    seconds = D::fma(prior, second, seconds);
    both = D::fma(first, second, both);
  }
  const Real<D> sum = D::fma(D::real(group.first), firsts,
                             D::fma(D::real(group.second), seconds,
                                    D::fma(D::real(group.both), both, D::real(group.idle))));
  // Even with the least prior, a gain beyond the range of the bound leaves more than this.
  return D::select(D::less(sum, D::real(1e60)), log_ratio<D>(sum, D::real(1)), D::real(1e300));
}

/// One term of a weighted sum over the categories, the kinds of run that the test tells apart.
struct CategoryWeight {
  int category;
  double weight;
};

struct BettingPlan {
  BetTable bets;
  /// Sum s of the categories' counts has the `weights` from starts[s] up to starts[s + 1]. The sums
  /// are the bets' tallies; then the runs of the circuit that mixes three copies; then, for each
  /// sector, the misses of that circuit and those of the circuits that mix a pair.
  View<int> starts;
  View<CategoryWeight> weights;
  int categories;
  double runs;
  double certifying_capital;  ///< the logarithm of the least capital that certifies
};

/// Evaluates the plan's sums. `rows(i)` gives each lane's runs in the categories from 0 to i.
template <class D, class Rows>
struct CategorySums {
  const BettingPlan& plan;
  Rows rows;

  PTM_INLINE Real<D> operator()(int sum) const {
    Real<D> total = D::real(0);
    for (int i = plan.starts.data[sum]; i < plan.starts.data[sum + 1]; ++i) {
      const auto [category, weight] = plan.weights.data[i];
      const Real<D> up_to = category + 1 < plan.categories ? rows(category) : D::real(plan.runs);
      total = D::fma(category > 0 ? up_to - rows(category - 1) : up_to, D::real(weight), total);
    }
    return total;
  }

  /// Estimates the witness, the sum over sectors of min(0, 2a - b), where a and b are the rates of
  /// misses with pairs and with three copies. The estimate is 0 unless both have runs.
  [[nodiscard]] PTM_INLINE Real<D> sector() const {
    const Real<D> zero = D::real(0), one = D::real(1);
    const int first = plan.bets.groups.size * group_tallies;
    const Real<D> triples = (*this)(first), pairs = D::real(plan.runs) - triples;
    const Real<D> per_triple = one / D::max(triples, one),
                  per_pair = D::real(2) / D::max(pairs, one);
    Real<D> total = zero;
    for (int sum = first + 1; sum + 1 < plan.starts.size; sum += 2)
      total = total + D::min(zero, (*this)(sum + 1) * per_pair - (*this)(sum)*per_triple);
    return D::keep(D::less(zero, D::min(triples, pairs)), total);
  }
};

/// Returns a number on the same side of `certifying_capital` as the logarithm of the capital.
/// Bounds mostly tell that. They leave a margin for rounding, so no verdict depends on the other
/// lanes.
template <class D, class Tallies>
PTM_INLINE Real<D> deciding_capital(const BettingPlan& plan, const Tallies& tally) {
  constexpr int half = group_tallies / 2;
  const BetTable& table = plan.bets;
  const int stride = (table.prior.size + 1) * group_tallies;
  const double goal = plan.certifying_capital, margin = 1e-6 + 1e-13 * goal;
  const Real<D> zero = D::real(0);

  // The bets for the expected state alone give a lower bound.
  Real<D> expected = zero, lower = D::real(-1e300);
  if (table.expected_share > 0) {
    for (int group = 0; group < table.groups.size; ++group) {
      const double* gains = table.log_gains.data + (group + 1) * stride - group_tallies;
      if (gains[0] == 0 && gains[half] == 0) continue;
      Real<D> tallies[group_tallies];
      PTM_UNROLL
      for (int k = 0; k < group_tallies; ++k) tallies[k] = tally(group * group_tallies + k);
      expected = expected + log_gain<D>(gains, tallies) + log_gain<D>(gains + half, tallies + half);
    }
    lower = expected + log_ratio<D>(D::real(table.expected_share), D::real(1));
  }
  const auto wins = D::less(D::real(goal + margin), lower);
  if (D::all(wins)) return lower;

  Real<D> mixed = zero;
  for (int group = 0; group < table.groups.size; ++group) {
    Real<D> tallies[group_tallies];
    tallies[0] = tally(group * group_tallies);
    tallies[half] = tally(group * group_tallies + half);
    if (!D::any(D::less(zero, tallies[0] + tallies[half]))) continue;
    PTM_UNROLL
    for (int k = 1; k < group_tallies; ++k) {
      if (k != half) tallies[k] = tally(group * group_tallies + k);
    }
    mixed = mixed + group_capital_bound<D>(table, table.groups.data[group],
                                           table.log_gains.data + group * stride, tallies);
  }
  const Real<D> below = D::real(goal - margin);
  const Real<D> upper =
      D::fma(D::real(table.expected_share), exponential_bound<D>(expected - below),
             D::real(1 - table.expected_share) * exponential_bound<D>(mixed - below));
  if (D::all(D::either(wins, D::less(upper, D::real(1))))) return lower;
  return log_capital<D>(table, tally);
}

/// Reads the tallies of one repetition of a batch.
struct BatchColumn {
  const std::uint64_t* tallies;
  std::uint64_t stride;

  PTM_INLINE double operator()(int row) const { return static_cast<double>(tallies[row * stride]); }
};

/// A betting test uses the first totals of `Sums`: the witness's, then the certified repetitions.
inline constexpr int betting_totals = moment_totals + 1;

PTM_INLINE void add_bet_repetition(const BettingPlan& plan, double sector, double capital,
                                   Int128* totals) {
  add_value(totals, sector, 1);
  totals[moment_totals] += capital >= plan.certifying_capital ? 1 : 0;
}

/// Adds up the results of every `stride`-th repetition from `first` on.
PTM_INLINE Sums betting_sums(const BettingPlan& plan, const Batch& batch, std::uint64_t first,
                             std::uint64_t stride) {
  Sums sums{};
  for (std::uint64_t i = first; i < batch.count; i += stride) {
    const CategorySums<ScalarDoubles, BatchColumn> categories{plan,
                                                              {batch.tallies + i, batch.count}};
    add_bet_repetition(plan, categories.sector(), deciding_capital<ScalarDoubles>(plan, categories),
                       sums.totals);
  }
  return sums;
}

}  // namespace ptm::kernels
