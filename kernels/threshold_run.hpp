#pragma once

// The runs of the `table` method, 32 to a word.
//
// Each run compares a uniform 40-bit number of its own with the threshold. Its first 8 bits settle
// that 255 times in 256, so they are held bit by bit in eight words, and the other 32 are drawn
// only for the runs that are still tied. That takes under a third of the random words.

#include "kernels/elementary.hpp"
#include "kernels/plans.hpp"

namespace ptm::kernels {

inline constexpr int threshold_planes = 8;
/// These Philox blocks hold the eight bit planes and two ties; each further block settles two more.
inline constexpr int threshold_blocks = threshold_planes / 2 + 1;

template <class L>
struct ThresholdRuns {
  Word<L> hits, tied;

  /// `words[i]` holds bit i of each run's leading byte.
  PTM_INLINE ThresholdRuns(const ThresholdPlan& plan, const Word<L>* words)
      : hits(L::word(0)), tied(L::word(~0U)) {
    PTM_UNROLL
    for (int plane = 0; plane < threshold_planes; ++plane) {
      const Word<L> differs = words[plane] ^ L::word(plan.leading[plane]);
      // A higher bit that differs overrules the lower ones.
      hits = hits ^ (differs & (hits ^ L::word(plan.leading[plane])));
      tied = tied ^ (tied & differs);
    }
    settle_two(plan, words + threshold_planes);
  }

  /// Gives each of the two words to the first run that is still tied.
  PTM_INLINE void settle_two(const ThresholdPlan& plan, const Word<L>* words) {
    PTM_UNROLL
    for (int i = 0; i < 2; ++i) {
      const Word<L> first = tied & (L::word(0) - tied);
      hits = hits | L::if_at_most(words[i], plan.trailing, first);
      tied = tied ^ first;
    }
  }
};

}  // namespace ptm::kernels
