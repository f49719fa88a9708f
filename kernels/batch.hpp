#pragma once

// The kernels draw and reduce repetitions in batches. These are the types that they share.

#include <cstdint>

namespace ptm::kernels {

__extension__ using Int128 = __int128;

/// A read-only array that a plan points to. A device copies it to its own memory.
template <class T>
struct View {
  const T* data = nullptr;
  int size = 0;
};

template <class Items>
auto view_of(const Items& items) {
  return View<typename Items::value_type>{items.data(), static_cast<int>(items.size())};
}

/// Consecutive repetitions of one row of results, in a device's memory. Each has a column of
/// tallies. A circuit of order n has n / 2 rows of them, and row m counts the runs whose class lies
/// within m of 0, modulo n.
struct Batch {
  std::uint64_t first = 0, count = 0;
  std::uint64_t* tallies = nullptr;  ///< indexed by row * count + repetition
  /// Under drift, this holds for each tally the probability of a run that it does not count.
  double* beyond = nullptr;
};

/// The orders from 2 to 24 have this many rows of tallies together.
inline constexpr int max_tally_rows = 144;

}  // namespace ptm::kernels
