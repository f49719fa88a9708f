#pragma once

// What one GPU thread does. A body is called with its thread's index and the size of the grid, and
// shares nothing but atomic sums, so the host can run it too.

#include "kernels/betting.hpp"
#include "kernels/correlated_runs.hpp"
#include "kernels/counts.hpp"
#include "kernels/cuda/atomics.hpp"
#include "kernels/cuda/curand_philox.hpp"
#include "kernels/reduction.hpp"
#include "kernels/scalar_runs.hpp"
#include "kernels/tally.hpp"

namespace ptm::kernels {

/// The registers that a thread may use. A body with many doubles takes more, and fewer run at once.
template <class Body>
inline constexpr int registers_of = 64;

struct AtomicHits {
  std::uint64_t* hits;

  PTM_INLINE void add(std::uint64_t place, std::uint64_t count) const {
    add_by_warp(hits + place, count);
  }
};

template <class Kind>
struct NoonMasks {
  NoonPlan plan;

  [[nodiscard]] PTM_INLINE std::uint64_t of(std::uint64_t group, const RunRange& range) const {
    return noon_group<CurandPhilox, Kind>(plan, group, range.per_repetition);
  }
};

struct ThresholdMasks {
  ThresholdPlan plan;

  [[nodiscard]] PTM_INLINE std::uint64_t of(std::uint64_t group, const RunRange& /*range*/) const {
    return threshold_group<CurandPhilox>(plan, group);
  }
};

template <class Masks>
struct TallyBody {
  Masks masks;
  RunRange range;
  std::uint64_t* hits;

  PTM_INLINE void operator()(std::uint64_t thread, std::uint64_t threads) const {
    Tally<AtomicHits> tally(range, {hits});
    for (std::uint64_t group = first_group(range) + thread; group < end_group(range);
         group += threads) {
      tally.add(group, masks.of(group, range));
    }
    tally.finish();
  }
};

/// A body whose threads take items in turn. `Item::operator()(i)` does one.
template <class Item>
struct EachItem {
  Item item;
  std::uint64_t first, end;

  PTM_INLINE void operator()(std::uint64_t thread, std::uint64_t threads) const {
    for (std::uint64_t i = first + thread; i < end; i += threads) item(i);
  }
};

template <class Item>
inline constexpr int registers_of<EachItem<Item>> = registers_of<Item>;

/// Draws a group of runs under drift. Each repetition takes `groups` items, and a group that two
/// repetitions share is drawn for both.
struct DriftingGroup {
  DriftingThresholdPlan plan;
  RunRange range;
  std::uint64_t groups;
  std::uint64_t* hits;

  PTM_INLINE void operator()(std::uint64_t i) const {
    const std::uint64_t repetition = i / groups, numbers = plan.hit_numbers.data[repetition];
    const RunRange own = repetition_of(range, repetition);
    const std::uint64_t group = first_group(own) + i % groups;
    if (numbers == 0 || group >= end_group(own)) return;
    const std::uint64_t mask =
        threshold_group<CurandPhilox>(ThresholdPlan::up_to(plan.stream, numbers - 1), group);
    add_by_warp(hits + repetition, count_bits(mask & runs_within(own, group)));
  }
};

struct CorrelatedSegment {
  CorrelatedPlan plan;
  Batch batch;

  PTM_INLINE void operator()(std::uint64_t i) const {
    tally_segment<CurandPhilox>(plan, batch, i, AtomicHits{batch.tallies});
  }
};

struct DriftedProbabilities {
  DriftPlan plan;
  Batch batch;

  PTM_INLINE void operator()(std::uint64_t i) const {
    DriftingRepetition<CurandPhilox> repetition{plan.stream, batch, i};
    evaluate_drift<ScalarDoubles, 1>(plan.fit, repetition);
  }
};

struct BinomialLink {
  BinomialPlan plan;
  Batch batch;

  PTM_INLINE void operator()(std::uint64_t i) const { draw_link<CurandPhilox>(plan, batch, i); }
};

template <>
inline constexpr int registers_of<BinomialLink> = 128;

struct TabulatedPair {
  TabulatedPlan plan;
  Batch batch;

  PTM_INLINE void operator()(std::uint64_t i) const {
    draw_tabulated_pair<CurandPhilox>(plan, batch, i);
  }
};

struct SiteCount {
  Grid grid;
  BatchItems items;
  std::uint32_t* sites;

  PTM_INLINE void operator()(std::uint64_t i) const {
    count_by_warp(sites + grid.site_of(items[i]));
  }
};

/// Each thread's share of a reduction, for Thrust to add up.
template <class Items>
struct SumsBody {
  ReductionPlan plan;
  Items items;
  Sums* shares;

  PTM_INLINE void operator()(std::uint64_t thread, std::uint64_t threads) const {
    shares[thread] = sums_of(plan, items, thread, threads);
  }
};

template <class Items>
inline constexpr int registers_of<SumsBody<Items>> = 256;

struct BettingBody {
  BettingPlan plan;
  Batch batch;
  Sums* shares;

  PTM_INLINE void operator()(std::uint64_t thread, std::uint64_t threads) const {
    shares[thread] = betting_sums(plan, batch, thread, threads);
  }
};

template <>
inline constexpr int registers_of<BettingBody> = 256;

struct AddSums {
  PTM_INLINE Sums operator()(const Sums& a, const Sums& b) const { return a + b; }
};

template <class Items>
struct UndecidedItem {
  ReductionPlan plan;
  Items items;
  std::uint32_t* listed;
  Tallied* list;

  PTM_INLINE void operator()(std::uint64_t i) const {
    const Tallied item = items[i];
    if (item.times > 0 && is_undecided(plan, item)) list[take_place(listed)] = item;
  }
};

struct PatternPair {
  PatternPlan plan;
  std::uint64_t first_pair;
  std::uint32_t* patterns;

  PTM_INLINE void operator()(std::uint64_t i) const {
    pattern_pair<CurandPhilox>(plan, first_pair + i, patterns + 2 * i);
  }
};

}  // namespace ptm::kernels
