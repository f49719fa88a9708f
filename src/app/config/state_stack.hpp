#pragma once

#include <cstddef>
#include <string>

#include "ptm/numbers.hpp"

namespace ptm {

/// An array as a stack of states along its first axis. It refers to the array.
class StateStack {
 public:
  /// `entries` is the first size of an array with three indices, and 0 for a matrix whose rows are
  /// kets. Throws `InputError` unless the shape can only mean states of so many `levels`.
  StateStack(const Array& array, std::size_t entries, std::size_t levels);

  [[nodiscard]] std::size_t size() const { return entries_; }
  [[nodiscard]] Array at(std::size_t index) const;

 private:
  const Array& array_;
  std::size_t entries_;
};

/// The shape of such an array, as NumPy writes it.
std::string stack_shape(const Array& array, std::size_t entries);

}  // namespace ptm
