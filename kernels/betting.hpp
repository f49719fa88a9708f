#pragma once

// The capital of the randomised protocol's test, for a lane type D of doubles. A lane is a
// repetition. Rounding aside, whatever is left out only lowers the capital.

#include "kernels/logarithm.hpp"
#include "kernels/reduction.hpp"
#include "kernels/scalar_lanes.hpp"

namespace ptm::kernels {

/// A group is a sector and its mirror image, with four tallies each.
inline constexpr int group_tallies = 8;

/// The prior's weights for no bet, for the same bet on both sectors, and for a bet on one alone.
struct BetGroup {
  double idle, both, first, second;
};

struct BetTable {
  View<double> prior;  ///< of the bets that a group can make
  View<BetGroup> groups;
  /// For each group and bet, the logarithm of the gain for each tally. Each group ends with one bet
  /// more: the best for the expected state.
  View<double> log_gains;
  double expected_share;  ///< of the capital that makes those bets; 0 without such a state
};

/// e^x for x up to 0, or 0 where it is tiny.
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

/// Of the prior's mixture over one group's bets.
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

/// `tally(k)` gives tally k % 8 of group k / 8.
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

/// A run falls in one of some categories. Row i of a batch counts the runs in the categories up to
/// i.
struct CategoryWeight {
  int category;
  double weight;
};

struct BettingPlan {
  BetTable bets;
  /// Weighted sums of the categories' counts, each from its start to the next: the bets' tallies;
  /// then the runs of circuit 123; then, for each sector as it is read, its misses and the pairs'.
  View<int> starts;
  View<CategoryWeight> weights;
  int categories;
  double runs;
  double certifying_capital;  ///< as a logarithm
};

/// `Rows::operator()(row)` gives the lanes' tallies in that row.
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

  /// The estimate of the witness; 0 unless both kinds of circuit have runs.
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

/// One repetition of a batch.
struct BatchColumn {
  const std::uint64_t* tallies;
  std::uint64_t stride;

  PTM_INLINE double operator()(int row) const { return static_cast<double>(tallies[row * stride]); }
};

/// The first totals of `Sums` take the estimate, and the next one the repetitions that certify.
inline constexpr int betting_totals = moment_totals + 1;

PTM_INLINE void add_bet_repetition(const BettingPlan& plan, double sector, double capital,
                                   Int128* totals) {
  add_value(totals, sector, 1);
  totals[moment_totals] += capital >= plan.certifying_capital ? 1 : 0;
}

/// Of every `stride`-th repetition.
PTM_INLINE Sums betting_sums(const BettingPlan& plan, const Batch& batch, std::uint64_t first,
                             std::uint64_t stride) {
  Sums sums{};
  for (std::uint64_t i = first; i < batch.count; i += stride) {
    const CategorySums<ScalarDoubles, BatchColumn> categories{plan,
                                                              {batch.tallies + i, batch.count}};
    add_bet_repetition(plan, categories.sector(), log_capital<ScalarDoubles>(plan.bets, categories),
                       sums.totals);
  }
  return sums;
}

}  // namespace ptm::kernels
