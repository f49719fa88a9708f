#pragma once

// Noise that is correlated in time, as an Ornstein-Uhlenbeck process with random access.
//
// A repetition's time is cut into segments. The process at a segment's two ends comes from halving
// the whole repetition again and again, each midpoint drawn given its neighbours. Inside, each
// value is drawn given the one before and the segment's end. Both are exact for a Markov process.

#include "kernels/fit.hpp"

namespace ptm::kernels {

inline constexpr int max_segment_runs = 1024;
/// `Walk::advance` takes up to this many steps at once, and so may pass a segment's end.
inline constexpr int max_walked_steps = 8;

/// The process between two known values is earlier * x0 + later * x1 + noise * (a standard normal).
struct BridgeStep {
  float earlier, later, noise;
};

/// The processes of one row of results. Each "draw" is one independent normal process.
struct ProcessPlan {
  Stream drift_stream;  ///< as in `DriftPlan`
  Stream node_stream;   ///< block d at each end of a segment serves draw d
  /// At a segment's Philox index, block 256 (d + 1) + j / 4 serves step j of draw d. The blocks
  /// below 256 choose the runs' classes.
  Stream step_stream;
  int correlated_draws;  ///< the later draws are fixed in a repetition
  std::uint64_t segments;
  int segment_runs;
  int levels;  ///< 2^levels segments cover a repetition
  /// Each correlated draw has a step for the far end, each level of halving and each run.
  View<BridgeStep> steps;

  [[nodiscard]] PTM_INLINE int steps_per_draw() const {
    return 1 + levels + segment_runs + max_walked_steps;
  }
};

template <class L>
PTM_INLINE Real<L> bridged(const BridgeStep& step, Real<L> earlier, Real<L> later, Word<L> word) {
  return L::fma(L::real(step.earlier), earlier,
                L::fma(L::real(step.later), later, L::real(step.noise) * normal<L>(word)));
}

/// One draw's process within a segment.
template <class L>
struct Walk {
  Real<L> now, end;

  /// Writes the values from `step` on, a multiple of 4. `Words::draw(block, words)` fills `words`
  /// from the blocks of the segment.
  template <int count, class Words>
  PTM_INLINE void advance(const ProcessPlan& plan, int draw, int step, const Words& source,
                          Real<L> (&path)[count]) {
    if (draw >= plan.correlated_draws) {
      PTM_UNROLL
      for (int i = 0; i < count; ++i) path[i] = now;
      return;
    }
    Word<L> words[count];
    source.draw((draw + 1) * (max_segment_runs / 4) + step / 4, words);
    const BridgeStep* steps =
        plan.steps.data + draw * plan.steps_per_draw() + 1 + plan.levels + step;
    Real<L> value = now;
    PTM_UNROLL
    for (int i = 0; i < count; ++i) {
      path[i] = value;
      value = bridged<L>(steps[i], value, end, words[i]);
    }
    now = value;
  }
};

template <class Generator>
PTM_INLINE Walk<ScalarLanes> start_walk(const ProcessPlan& plan, int draw, std::uint64_t repetition,
                                        std::uint64_t segment) {
  using L = ScalarLanes;
  if (draw >= plan.correlated_draws)
    return {drift_normal<Generator>(plan.drift_stream, repetition, draw), 0};
  const BridgeStep* steps = plan.steps.data + draw * plan.steps_per_draw();
  std::uint64_t width = std::uint64_t{1} << plan.levels, node = repetition * (width + 1);
  Walk<L> walk{normal<L>(Generator::block(plan.node_stream, node, draw).x), 0};
  for (int level = 0; level <= plan.levels; ++level, width /= 2) {
    const float value = bridged<L>(steps[level], walk.now, walk.end,
                                   Generator::block(plan.node_stream, node + width, draw).x);
    const bool later = (segment & width) != 0;
    walk = {later ? value : walk.now, later ? walk.end : value};
    node += later ? width : 0;
  }
  return walk;
}

/// Supplies the random words of one segment to `Walk::advance`.
template <class Generator>
struct SegmentWords {
  const Stream& stream;
  std::uint64_t index;

  PTM_INLINE void draw(std::uint32_t number, std::uint32_t (&words)[4]) const {
    const Block block = Generator::block(stream, index, number);
    PTM_UNROLL
    for (int i = 0; i < 4; ++i) words[i] = block.word(i);
  }
};

}  // namespace ptm::kernels
