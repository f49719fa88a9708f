#pragma once

// Runs under time-correlated noise on Highway vectors. Include it through simd_target.hpp.

#include "kernels/correlated_runs.hpp"
#include "kernels/cpu/simd_philox.hpp"

namespace ptm::kernels::HWY_NAMESPACE {

/// Copies a struct of floats into one lane of the same struct of vectors.
template <template <class> class Struct>
PTM_INLINE void set_lane(Struct<SimdLanes>& vectors, int lane, const Struct<ScalarLanes>& values) {
  static_assert(sizeof vectors == SimdLanes::count * sizeof values);
  for (std::size_t at = 0; at < sizeof values; at += sizeof(float)) {
    std::memcpy(reinterpret_cast<char*>(&vectors) + at * SimdLanes::count + lane * sizeof(float),
                reinterpret_cast<const char*>(&values) + at, sizeof(float));
  }
}

inline void tally_correlated(const CorrelatedPlan& shared_plan, const Batch& batch) {
  using Lanes = SimdLanes;
  const CorrelatedPlan plan = shared_plan;
  const SimdPhilox philox(plan.process.step_stream);
  const std::uint64_t segments = batch.count * plan.segments();
  Segment<Lanes> segment;
  for (std::uint64_t first = 0; first < segments; first += Lanes::count) {
    alignas(64) std::uint64_t indices[2][Lanes::count / 2];
    std::uint64_t repetitions[Lanes::count];
    for (int lane = 0; lane < Lanes::count; ++lane) {
      // Lanes past the end repeat the last segment, and are not counted.
      const SegmentPlace place(plan, batch, HWY_MIN(first + lane, segments - 1));
      indices[lane % 2][lane / 2] = place.philox_index;
      repetitions[lane] = place.repetition;
      set_lane(segment.turns, lane, first_turn(plan, place.segment));
      for (int v = 0; v < plan.fit.variables.size; ++v) {
        set_lane(segment.walks[v], lane,
                 start_walk<Philox>(plan.process, plan.fit.variables.data[v].draw,
                                    batch.first + place.repetition, place.segment));
      }
    }
    const SimdDoubles::Words wide;
    segment.draw<max_walked_steps>(
        plan, LaneWords{philox, {hn::Load(wide, indices[0]), hn::Load(wide, indices[1])}});
    for (int row = 0; row < plan.fit.outputs.size; ++row) {
      alignas(64) float tallies[Lanes::count];
      Lanes::store(segment.tallies[row], tallies);
      for (int lane = 0; lane < Lanes::count && first + lane < segments; ++lane)
        batch.tallies[row * batch.count + repetitions[lane]] += static_cast<int>(tallies[lane]);
    }
  }
}

}  // namespace ptm::kernels::HWY_NAMESPACE
