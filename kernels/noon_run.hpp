#pragma once

// One run of the `direct` method: draw each copy's parameters, then the class.

#include "kernels/noon_trace.hpp"
#include "kernels/normal.hpp"

namespace ptm::kernels {

/// The properties of a plan that a kernel knows when it is compiled.
template <int order_, Photons photons_, bool paper_noise_>
struct NoonKind {
  static constexpr int order = order_;
  static constexpr Photons photons = photons_;
  static constexpr bool paper_noise = paper_noise_;
  /// A plan with `paper_noise` needs only the first Philox blocks.
  static constexpr int blocks = paper_noise ? order + 2 : noon_blocks;
};

/// Calls `action` with the `NoonKind` of a plan.
template <class Action>
void with_noon_kind(const NoonPlan& plan, Action action) {
  const auto with_noise = [&]<int order, Photons photons>() {
    plan.paper_noise ? action(NoonKind<order, photons, true>())
                     : action(NoonKind<order, photons, false>());
  };
  const auto with_photons = [&]<int order>() {
    if (plan.photons == 1) return with_noise.template operator()<order, Photons::one>();
    if (plan.photons <= noon_few_photons) {
      return with_noise.template operator()<order, Photons::few>();
    }
    return with_noise.template operator()<order, Photons::many>();
  };
  plan.order == 2 ? with_photons.template operator()<2>() : with_photons.template operator()<3>();
}

/// A run's words are two from each block. Their places are fixed, so that a GPU keeps them in
/// registers, and ordered so that common studies need few blocks.
inline constexpr int noon_class_word = 4;

PTM_INLINE constexpr int noon_word(int copy, int parameter) {
  if (parameter == noon_alpha) return 5 + copy;
  if (parameter == noon_phase) return 10 + copy;
  return (copy < 2 ? 2 * copy : 8) + parameter;
}

template <class L>
struct NoonWords {
  Word<L> run[2 * noon_blocks];
  /// Block `copy` of the drift stream, at the index of the run's repetition.
  Word<L> drift[noon_max_order][noon_parameters];
};

template <class L, class Kind>
PTM_INLINE Real<L> noon_input(const NoonPlan& plan, const NoonWords<L>& words, int copy,
                              int parameter) {
  const NoonInput& input = plan.inputs[copy][parameter];
  Real<L> z;
  if constexpr (Kind::paper_noise) {
    z = normal<L>(words.run[noon_word(copy, parameter)]);
  } else {
    if (input.draw == Draw::never) return L::real(input.value);
    Word<L> word = L::word(0);
    PTM_UNROLL
    for (int owner = 0; owner < Kind::order; ++owner) {
      // Both are read first: a choice between their addresses would put them in a GPU's memory.
      const Word<L> of_run = words.run[noon_word(owner, parameter)];
      const Word<L> of_repetition = words.drift[owner][parameter];
      if (owner <= copy && owner == input.owner)
        word = input.draw == Draw::each_run ? of_run : of_repetition;
    }
    z = input.truncated ? truncated_normal<L>(word, input.below, input.above, input.inside)
                        : normal<L>(word);
  }
  const Real<L> value = L::fma(z, L::real(input.sigma), L::real(input.value));
  if (parameter == noon_phase) return value;
#ifndef __CUDA_ARCH__
  // The paper's noise cannot take alpha to 1. A GPU keeps the idle clamp, without which the
  // assembler orders the loop so that it spills registers on sm_75.
  if (Kind::paper_noise && parameter == noon_alpha) return value;
#endif
  return L::min(Kind::paper_noise ? value : L::max(value, L::real(0)), L::real(1));
}

template <class L, class Kind>
PTM_INLINE Real<L> noon_run_trace(const NoonPlan& plan, const NoonWords<L>& words) {
  constexpr int order = Kind::order;
  NoonCopies<L, order> copies;
  PTM_UNROLL
  for (int c = 0; c < order; ++c) {
    const Real<L> alpha = noon_input<L, Kind>(plan, words, c, noon_alpha);
    copies.weight[0][c] = alpha * alpha;
    copies.weight[1][c] = L::real(1) - copies.weight[0][c];
    copies.tau[0][c] = noon_input<L, Kind>(plan, words, c, noon_tau_a);
    copies.tau[1][c] = noon_input<L, Kind>(plan, words, c, noon_tau_b);
    copies.coherence[c] = L::real(Kind::paper_noise ? 1 : plan.coherence[c]);
  }
  if constexpr (!Kind::paper_noise) {
    if (plan.phase_noise) {
      Real<L> phase[order];
      PTM_UNROLL
      for (int c = 0; c < order; ++c) phase[c] = noon_input<L, Kind>(plan, words, c, noon_phase);
      PTM_UNROLL
      for (int c = 0; c < order; ++c) {
        copies.coherence[c] = cos_of_turns<L>(phase[(c + 1) % order] - phase[c]);
      }
    }
  }
  return noon_trace<L, order, Kind::photons>(plan, copies);
}

/// Whether the run's class is 0, which has the probability (1 + (order - 1) trace) / order.
template <class L, class Kind>
PTM_INLINE typename L::Mask noon_run(const NoonPlan& plan, const NoonWords<L>& words) {
  constexpr float half_range = 0x1p31F;
  constexpr float slope = Kind::order == 2 ? half_range : half_range * 4 / 3;
  const Real<L> threshold =
      L::fma(noon_run_trace<L, Kind>(plan, words), L::real(slope), L::real(half_range - slope));
  // A trace within rounding of 1 counts as 1, so that a pure state never shows another class.
  const Real<L> uniform =
      L::min(L::signed_value(words.run[noon_class_word]), L::real(half_range * (1 - 0x1p-21F)));
  return L::less(uniform, threshold);
}

}  // namespace ptm::kernels
