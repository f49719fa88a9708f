#pragma once

// Sums that many GPU threads add to. Atomic additions to one address queue up, so the threads of a
// warp that share an address add up first. On the host, threads run one after another.

#include <cstdint>

#ifdef __CUDACC__
#include <cooperative_groups.h>
#include <cooperative_groups/reduce.h>
#endif

#include "kernels/batch.hpp"
#include "kernels/portability.hpp"

namespace ptm::kernels {

#ifdef __CUDA_ARCH__
/// The active threads of this warp that name the same address.
__device__ __forceinline__ cooperative_groups::coalesced_group sharing(const void* address) {
  return cooperative_groups::labeled_partition(cooperative_groups::coalesced_threads(),
                                               reinterpret_cast<unsigned long long>(address));
}
#endif

/// Adds atomically. `term` must be below 2^27, so that a warp's sum fits 32 bits.
PTM_INLINE void add_by_warp(std::uint64_t* sum, std::uint64_t term) {
  if (term == 0) return;
#ifdef __CUDA_ARCH__
  const auto group = sharing(sum);
  const unsigned total = cooperative_groups::reduce(group, static_cast<unsigned>(term),
                                                    cooperative_groups::plus<unsigned>());
  if (group.thread_rank() == 0) atomicAdd(reinterpret_cast<unsigned long long*>(sum), total);
#else
  *sum += term;
#endif
}

PTM_INLINE void count_by_warp(std::uint32_t* counter) {
#ifdef __CUDA_ARCH__
  const auto group = sharing(counter);
  if (group.thread_rank() == 0) atomicAdd(counter, group.size());
#else
  ++*counter;
#endif
}

/// Adds atomically, half by half. The sum is whole once all threads have added theirs.
PTM_INLINE void add_wide(Int128* sum, Int128 term) {
#ifdef __CUDA_ARCH__
  auto* const halves = reinterpret_cast<unsigned long long*>(sum);
  const auto low = static_cast<unsigned long long>(term);
  auto high = static_cast<unsigned long long>(term >> 64);
  if (low != 0) high += atomicAdd(halves, low) + low < low ? 1 : 0;
  if (high != 0) atomicAdd(halves + 1, high);
#else
  *sum += term;
#endif
}

/// The next free place of a list that few threads add to.
PTM_INLINE std::uint32_t take_place(std::uint32_t* taken) {
#ifdef __CUDA_ARCH__
  return atomicAdd(taken, 1U);
#else
  return (*taken)++;
#endif
}

}  // namespace ptm::kernels
