#pragma once

// What the kernels over repetitions share.

#include <cstdint>

namespace ptm::kernels {

/// A table that a plan points to. A device copies it to its own memory.
template <class T>
struct View {
  const T* data = nullptr;
  int size = 0;
};

template <class Items>
auto view_of(const Items& items) {
  return View<typename Items::value_type>{items.data(), static_cast<int>(items.size())};
}

/// Neighbouring repetitions of one row, in a device's memory. A circuit of order n has n / 2 rows
/// of tallies: row m counts the runs whose class lies within m of 0, modulo n.
struct Batch {
  std::uint64_t first = 0, count = 0;
  std::uint64_t* tallies = nullptr;  ///< row by row
  /// Under drift, each repetition's probability of a run that the tally does not count.
  double* beyond = nullptr;
};

/// The rows of all orders from 2 to 24.
inline constexpr int max_tally_rows = 144;

}  // namespace ptm::kernels
