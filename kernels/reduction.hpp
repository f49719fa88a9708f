#pragma once

// Reduces the tallies of orders 2 and 3 to sums over repetitions. The sums are whole numbers, so
// that their order does not matter.

#include "kernels/batch.hpp"
#include "kernels/witnesses.hpp"

namespace ptm::kernels {

__extension__ using Int128 = __int128;

/// A quantity below 32 in size takes three totals: its sum in units of 2^-58, and the two halves of
/// the sum of its squares. They are exact for 1e15 terms.
inline constexpr int moment_totals = 3;

PTM_INLINE void add_value(Int128* totals, double value, std::uint64_t times) {
  const auto fixed = static_cast<std::int64_t>(value * 0x1p58);
  const Int128 square = Int128{fixed} * fixed;
  totals[0] += Int128{fixed} * times;
  totals[1] += Int128{static_cast<std::int64_t>(square >> 64)} * times;
  totals[2] += Int128{static_cast<std::uint64_t>(square)} * times;
}

/// With the count of class 0 at order 2 in this bin, a count at order 3 certifies up to the first
/// value and fails from the second on. The host decides those in between.
struct EdgeBin {
  std::int64_t certified_up_to, refused_from;
};

/// Tabulates which counts certify. The first and the last bin also serve all counts beyond them.
struct Edge {
  std::uint64_t first;
  int shift;  ///< a bin is 2^shift counts wide
  View<EdgeBin> bins;
  /// Counts do not certify if their `statistic_bound` is below this; 0 turns that check off.
  double refused_below = 0;

  [[nodiscard]] PTM_INLINE int bin_of(std::uint64_t zeros2) const {
    const std::uint64_t bin = zeros2 < first ? 0 : (zeros2 - first) >> shift;
    return bin < static_cast<std::uint64_t>(bins.size) ? static_cast<int>(bin) : bins.size - 1;
  }
};

struct ReductionPlan {
  std::int64_t runs;
  int first_order;
  bool both_orders;  ///< else there is one moment, and no witness
  Edge edge;
};

/// Stands for `times` repetitions with these counts of class 0, one for each order.
struct Tallied {
  std::int64_t zeros[2];
  std::uint64_t times;
};

/// The totals of two moments, of three witnesses with how often each was negative, and of the
/// repetitions that certify.
struct Sums {
  static constexpr int witnesses_at = 2 * moment_totals;
  static constexpr int certified_at =
      witnesses_at + ThirdOrderWitnesses::count * (moment_totals + 1);

  Int128 totals[certified_at + 1];
  /// The items that the edge's bins do not decide. They count in all totals but the last.
  std::uint64_t undecided;

  friend PTM_INLINE Sums operator+(Sums sum, const Sums& term) {
    PTM_UNROLL
    for (int i = 0; i <= certified_at; ++i) sum.totals[i] += term.totals[i];
    sum.undecided += term.undecided;
    return sum;
  }
};

/// Bounds T of docs/certification.md from above, by T(theta) at a PPT state near the likeliest.
PTM_INLINE double statistic_bound(const Tallied& item, std::int64_t whole_runs) {
  const auto runs = static_cast<double>(whole_runs);
  const auto misses2 = static_cast<double>(whole_runs - item.zeros[0] + 1);
  const auto misses3 = static_cast<double>(whole_runs - item.zeros[1] - 1);
  const double seen = 2 * misses2 < runs ? 2 * misses2 / runs : 1;
  // The likeliest state has an impurity that is higher by about half the gap in p3.
  const double moved = seen + positive_part(1.5 * misses3 / runs - p3_deficit(seen)) / 2;
  const double impurity = moved < 1 ? moved : 1;
  const double due2 = runs * impurity / 2, due3 = runs * p3_deficit(impurity) * 2 / 3;
  return deviance_bound(positive_part(due2 - misses2), due2, runs) +
         deviance_bound(positive_part(misses3 - due3), due3, runs);
}

PTM_INLINE bool is_undecided(const ReductionPlan& plan, const Tallied& item) {
  const EdgeBin& bin = plan.edge.bins.data[plan.edge.bin_of(item.zeros[0])];
  if (item.zeros[1] <= bin.certified_up_to || item.zeros[1] >= bin.refused_from) return false;
  return plan.edge.refused_below == 0 ||
         !(statistic_bound(item, plan.runs) < plan.edge.refused_below);
}

/// Adds a repetition's three witnesses.
PTM_INLINE void add_witnesses(Int128* totals, double p2, double p3, std::int64_t runs,
                              std::uint64_t times) {
  // With its rounding as the error, a witness that is exactly 0 does not count as negative.
  ThirdOrderWitnesses witnesses(p2, double_epsilon / 2, p3, double_epsilon / 2);
  witnesses.values[witnesses.quadratic] =
      runs > 1 ? unbiased_quadratic(p2, p3, static_cast<double>(runs)) : 0;
  PTM_UNROLL
  for (int i = 0; i < witnesses.count; ++i, totals += moment_totals + 1) {
    add_value(totals, witnesses.values[i], times);
    totals[moment_totals] += times * (witnesses.values[i] + witnesses.errors[i] < 0);
  }
}

PTM_INLINE void add_repetitions(const ReductionPlan& plan, const Tallied& item, Sums& sums) {
  const double first = low_order_moment(plan.first_order, item.zeros[0], plan.runs);
  add_value(sums.totals, first, item.times);
  if (!plan.both_orders) return;
  const double p3 = low_order_moment(3, item.zeros[1], plan.runs);
  add_value(sums.totals + moment_totals, p3, item.times);
  add_witnesses(sums.totals + Sums::witnesses_at, first, p3, plan.runs, item.times);
  const EdgeBin& bin = plan.edge.bins.data[plan.edge.bin_of(item.zeros[0])];
  const bool certified = item.zeros[1] <= bin.certified_up_to;
  sums.totals[Sums::certified_at] += item.times * certified;
  sums.undecided += (item.zeros[1] < bin.refused_from) - certified;
}

/// Presents each repetition of a batch as an item for `sums_of`.
struct BatchItems {
  const std::uint64_t* tallies;
  std::uint64_t count;
  bool both_orders;

  PTM_INLINE Tallied operator[](std::uint64_t i) const {
    return {{static_cast<std::int64_t>(tallies[i]),
             both_orders ? static_cast<std::int64_t>(tallies[count + i]) : 0},
            1};
  }
};

/// A rectangle that holds every pair of tallies. Where repetitions far outnumber its sites, they
/// are counted by site first, and each site is reduced once.
struct Grid {
  std::int64_t first[2];
  std::uint32_t size[2];

  [[nodiscard]] PTM_INLINE std::uint64_t sites() const { return std::uint64_t{size[0]} * size[1]; }
  [[nodiscard]] PTM_INLINE std::uint64_t site_of(const Tallied& item) const {
    return (item.zeros[0] - first[0]) * size[1] + (item.zeros[1] - first[1]);
  }
};

/// Presents each site of a grid as an item for `sums_of`.
struct GridItems {
  Grid grid;
  const std::uint32_t* repetitions;
  std::uint64_t count;

  PTM_INLINE Tallied operator[](std::uint64_t i) const {
    if (repetitions[i] == 0) return {};
    const auto site = static_cast<std::uint32_t>(i);
    return {{grid.first[0] + site / grid.size[1], grid.first[1] + site % grid.size[1]},
            repetitions[i]};
  }
};

/// Adds up every `stride`-th item from `first` on.
template <class Items>
PTM_INLINE Sums sums_of(const ReductionPlan& plan, const Items& items, std::uint64_t first,
                        std::uint64_t stride) {
  Sums sums{};
  for (std::uint64_t i = first; i < items.count; i += stride) {
    const Tallied item = items[i];
    if (item.times > 0) add_repetitions(plan, item, sums);
  }
  return sums;
}

}  // namespace ptm::kernels
