#pragma once

#include <filesystem>

#include "base/math/numbers.hpp"
#include "ptm/numbers.hpp"

namespace ptm {

inline constexpr std::size_t max_array_numbers = 4096 * 4096;

struct MatrixFile {
  Array array;
  /// The sizes of an array with four indices, whose first two make the rows.
  std::vector<std::size_t> four_sizes = {};
  /// Whether the rows may be one vector that NumPy printed over several lines.
  bool may_be_wrapped = false;
  /// The first size of an array with three indices, whose matrices lie one below the other and may
  /// hold numbers that are not finite; else 0.
  std::size_t stacked_entries = 0;
};

/// Reads .npy, or text as NumPy, QuTiP, MATLAB, Julia and Mathematica write it. The content
/// decides, not the name. Throws `InputError` naming the file and the line.
MatrixFile read_array_file(const std::filesystem::path& path);
/// Reads a file in the same way, but refuses an array with three or four indices.
Array read_matrix_file(const std::filesystem::path& path);

}  // namespace ptm
