#pragma once

// Groups of runs, one run at a time: the body of a GPU thread and of the portable CPU path.
// `Generator` is cuRAND's Philox or ours.

#include "kernels/noon_run.hpp"
#include "kernels/philox.hpp"
#include "kernels/scalar_lanes.hpp"
#include "kernels/threshold_run.hpp"

namespace ptm::kernels {

template <class Generator>
PTM_INLINE void fill_drift(const NoonPlan& plan, std::uint64_t repetition,
                           std::uint32_t (&words)[noon_max_order][noon_parameters]) {
  const Stream stream{{plan.stream.key[0], plan.stream.key[1]}, drift_stream};
  PTM_UNROLL
  for (int copy = 0; copy < noon_max_order; ++copy) {
    if ((plan.drift_blocks >> copy & 1) == 0) continue;
    const Block block = Generator::block(stream, repetition, copy);
    words[copy][0] = block.x;
    words[copy][1] = block.y;
    words[copy][2] = block.z;
    words[copy][3] = block.w;
  }
}

/// Draws one group of runs, and returns a mask with a bit set for each hit.
template <class Generator, class Kind>
PTM_INLINE std::uint64_t noon_group(const NoonPlan& plan, std::uint64_t group,
                                    std::uint64_t per_repetition) {
  // With the paper's noise, two runs share their blocks. The general kernel has no registers for
  // that beside its drift, and draws them for each run.
  constexpr int together = Kind::paper_noise ? 2 : 1;
  const bool drifts = !Kind::paper_noise && plan.drift_blocks != 0;
  std::uint64_t repetition = drifts ? group * group_runs / per_repetition : 0;
  std::uint64_t mask = 0;
  PTM_KEEP_LOOP
  for (int bit = 0; bit < group_runs; bit += together) {
    const std::uint64_t run = group * group_runs + bit;
    // Written so that the high word is seen to stay the same, and its round is done once.
    const std::uint64_t pair = group * (group_runs / 2) | static_cast<std::uint32_t>(bit / 2);
    NoonWords<ScalarLanes> words[together] = {};
    PTM_UNROLL
    for (int number = 0; number < Kind::blocks; ++number) {
      if (!Kind::paper_noise && (plan.run_blocks >> number & 1) == 0) continue;
      const Block block = Generator::block(plan.stream, pair, number);
      PTM_UNROLL
      for (int i = 0; i < together; ++i) {
        const bool odd = (together == 2 ? i : bit) % 2 != 0;
        words[i].run[2 * number] = block.first(odd);
        words[i].run[2 * number + 1] = block.second(odd);
      }
    }
    if (drifts) {
      if (run == (repetition + 1) * per_repetition) ++repetition;
      fill_drift<Generator>(plan, repetition, words[0].drift);
    }
    unsigned hits = 0;
    PTM_UNROLL
    for (int i = 0; i < together; ++i) {
      hits |= static_cast<unsigned>(noon_run<ScalarLanes, Kind>(plan, words[i])) << i;
    }
    mask |= std::uint64_t{hits} << bit;
  }
  return mask;
}

/// Returns the mask of a group's hits. The group has one Philox index: its first 32 runs take the
/// words of an even run, and the others those of an odd one.
template <class Generator>
PTM_INLINE std::uint64_t threshold_group(const ThresholdPlan& plan, std::uint64_t group) {
  std::uint32_t words[2][2 * threshold_blocks];
  const auto draw = [&](std::uint32_t number, int place) {
    const Block block = Generator::block(plan.stream, group, number);
    PTM_UNROLL
    for (int part = 0; part < 2; ++part) {
      words[part][place] = block.first(part != 0);
      words[part][place + 1] = block.second(part != 0);
    }
  };
  PTM_UNROLL
  for (int number = 0; number < threshold_blocks; ++number) draw(number, 2 * number);
  ThresholdRuns<ScalarLanes> low(plan, words[0]), high(plan, words[1]);
  PTM_KEEP_LOOP
  for (std::uint32_t number = threshold_blocks; (low.tied | high.tied) != 0; ++number) {
    draw(number, 0);
    low.settle_two(plan, words[0]);
    high.settle_two(plan, words[1]);
  }
  return std::uint64_t{high.hits} << 32 | low.hits;
}

/// The patterns of runs 2 * pair and 2 * pair + 1.
template <class Generator>
PTM_INLINE void pattern_pair(const PatternPlan& plan, std::uint64_t pair, std::uint32_t* patterns) {
  const Block block = Generator::block(plan.stream, pair, 0);
  PTM_UNROLL
  for (int i = 0; i < 2; ++i) {
    const std::uint32_t slot = block.first(i != 0) >> (32 - plan.bits);
    const bool keep = static_cast<std::int32_t>(block.second(i != 0)) < plan.keep[slot];
    patterns[i] = keep ? slot : plan.alias[slot];
  }
}

}  // namespace ptm::kernels
