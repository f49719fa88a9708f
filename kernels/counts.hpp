#pragma once

// The `counts` method: each repetition's tallies are a chain of binomial draws.

#include "kernels/batch.hpp"
#include "kernels/binomial.hpp"
#include "kernels/philox.hpp"
#include "kernels/scalar_lanes.hpp"

namespace ptm::kernels {

/// One link of the chain. It takes the runs that the circuit's previous row of tallies left out,
/// and draws how many of them this row leaves out too.
struct BinomialPlan {
  Stream stream;
  std::uint64_t runs;
  int row;
  int link;  ///< the row's place among those of its circuit
  /// The probability that such a run is left out; negative to take it from `Batch::beyond`.
  double share;
};

/// The alias method for a circuit's first row. A slot holds its alias in its lowest `bits` bits,
/// and its threshold in the others. Two neighbouring repetitions share each Philox block.
struct TabulatedPlan {
  Stream stream;
  int row;
  int bits;
  View<std::uint64_t> slots;
  std::uint64_t least;  ///< the tally of slot 0
};

/// The alias method takes this Philox block, which no attempt at a link uses.
inline constexpr std::uint32_t tabulated_block = 1U << 31;

PTM_INLINE std::uint32_t attempt_block(const BinomialPlan& plan, std::uint32_t attempt) {
  return static_cast<std::uint32_t>(plan.link) << 24 | attempt;
}

PTM_INLINE std::uint64_t tabulated_tally(const TabulatedPlan& plan, std::uint64_t word) {
  const std::uint64_t low_bits = (std::uint64_t{1} << plan.bits) - 1;
  const std::uint64_t slot = plan.slots.data[word & low_bits];
  // Without a branch, which would be mispredicted half the time.
  const std::uint64_t keep = 0 - static_cast<std::uint64_t>((word | low_bits) < slot);
  return plan.least + ((slot ^ ((slot ^ word) & keep)) & low_bits);
}

/// Returns a link's share from the probabilities that its row and the one before leave a run out.
template <class D>
PTM_INLINE Real<D> link_share(Real<D> beyond, Real<D> before) {
  return D::select(D::less(beyond, before), beyond / before, D::real(1));
}

template <class D>
PTM_INLINE Real<D> rarer(Real<D> share) {
  return D::min(share, D::real(1) - share);
}

/// Returns the tally, given the count of the link's rarer outcome.
template <class D>
PTM_INLINE Real<D> tally_of(const BinomialPlan& plan, Real<D> trials, Real<D> share,
                            Real<D> count) {
  return D::real(static_cast<double>(plan.runs)) -
         D::select(D::less(D::real(0.5), share), trials - count, count);
}

template <class Generator>
PTM_INLINE void draw_link(const BinomialPlan& plan, const Batch& batch, std::uint64_t i) {
  using D = ScalarDoubles;
  const std::uint64_t at = plan.row * batch.count + i;
  const auto trials =
      static_cast<double>(plan.runs - (plan.link > 0 ? batch.tallies[at - batch.count] : 0));
  const double share = plan.share >= 0 ? plan.share
                       : plan.link == 0
                           ? batch.beyond[at]
                           : link_share<D>(batch.beyond[at], batch.beyond[at - batch.count]);
  double count = trials > 0 ? no_count : 0;
  for (std::uint32_t attempt = 0; count < 0; ++attempt) {
    const Block block =
        Generator::block(plan.stream, batch.first + i, attempt_block(plan, attempt));
    const double u = open_uniform<D>(block.wide(false)), v = open_uniform<D>(block.wide(true));
    count = squeezed_count<D>(trials, rarer<D>(share), u, v);
    if (count < 0) count = tested_count<D>(trials, rarer<D>(share), u, v);
  }
  batch.tallies[at] = static_cast<std::uint64_t>(tally_of<D>(plan, trials, share, count));
}

/// Counts the pairs of repetitions (2k, 2k + 1) that a batch touches.
PTM_INLINE std::uint64_t pairs_in(const Batch& batch) {
  return (batch.first % 2 + batch.count + 1) / 2;
}

template <class Generator>
PTM_INLINE void draw_tabulated_pair(const TabulatedPlan& plan, const Batch& batch,
                                    std::uint64_t pair) {
  const Block block = Generator::block(plan.stream, batch.first / 2 + pair, tabulated_block);
  PTM_UNROLL
  for (int odd = 0; odd < 2; ++odd) {
    // Before the batch's first repetition, this wraps to a large number.
    const std::uint64_t i = 2 * pair + odd - batch.first % 2;
    if (i < batch.count)
      batch.tallies[plan.row * batch.count + i] = tabulated_tally(plan, block.wide(odd != 0));
  }
}

}  // namespace ptm::kernels
