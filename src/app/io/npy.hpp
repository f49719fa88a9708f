#pragma once

// NumPy's .npy format, versions 1 to 3.

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "app/io/text_file.hpp"
#include "base/math/numbers.hpp"

namespace ptm {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

/// How one number is stored.
struct NpyType {
  char kind = 0;  ///< NumPy's letter b, i, u, f or c; V for anything that is no number
  std::size_t size = 0;
  bool big_endian = false;

  [[nodiscard]] Complex read(const char* bytes) const;
  /// Reads numbers that lie `stride` bytes apart. What is not a real number becomes NaN.
  void read_reals(const char* bytes, std::size_t stride, std::span<double> reals) const;
};

struct NpyField {
  std::string name;  ///< empty for an array without fields
  NpyType type;
  std::size_t offset = 0;
};

struct NpyHeader {
  std::vector<NpyField> fields;
  std::size_t item_size = 0;
  bool fortran_order = false;
  std::vector<std::uint64_t> shape;
};

/// Reads the header, and stops at the first number. Throws `InputError`, also for an array of
/// pickled objects.
NpyHeader read_npy_header(InputFile& file);
/// Reads exactly `size` bytes of data, or throws `InputError`.
void read_npy_data(InputFile& file, char* buffer, std::size_t size);
/// Throws `InputError` if anything follows the data.
void expect_npy_end(InputFile& file);

/// The header for rows of one `type`, which is as NumPy writes it, such as "<u2". They make a plain
/// matrix, unless port 1 is among the columns: then those are named fields, since a plain matrix
/// would read as the records of a higher order.
std::string npy_header(std::string_view type, std::uint64_t rows,
                       const std::vector<std::string>& columns);

}  // namespace ptm
