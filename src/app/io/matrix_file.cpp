#include "app/io/matrix_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "app/io/file_format.hpp"
#include "app/io/matrix_text.hpp"
#include "app/io/npy.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr std::size_t max_matrix_text = std::size_t{1} << 30;

MatrixFile read_npy_matrix(InputFile& file) {
  const NpyHeader header = read_npy_header(file);
  const NpyType type = header.fields.front().type;
  if (header.fields.size() != 1 || type.kind == 'V' || header.shape.empty() ||
      (header.shape.size() > 2 && header.shape.size() != 4)) {
    throw InputError(
        fmt::format("{}: the array of shape ({}) is no plain vector or matrix; reshape it",
                    file.name(), fmt::join(header.shape, ", ")));
  }
  double numbers = 1;
  for (const std::uint64_t size : header.shape) numbers *= static_cast<double>(size);
  if (numbers > max_array_numbers) {
    throw TooLarge(fmt::format("{}: {} numbers are above the limit of {}; use smaller cutoffs",
                               file.name(), fmt::join(header.shape, " x "), max_array_numbers));
  }
  const std::vector<std::size_t> shape(header.shape.begin(), header.shape.end());
  Array array = shape.size() == 4 ? Array{shape[0] * shape[1], shape[2] * shape[3]}
                                  : Array{shape[0], shape.size() == 2 ? shape[1] : 1};
  std::string bytes(array.rows * array.columns * type.size, '\0');
  read_npy_data(file, bytes.data(), bytes.size());
  expect_npy_end(file);
  for (std::size_t i = 0; i < array.rows * array.columns; ++i) {
    const std::size_t row = i / array.columns, column = i % array.columns;
    std::size_t reversed = 0;
    for (std::size_t axis = shape.size(), rest = i; axis-- > 0; rest /= shape[axis])
      reversed = reversed * shape[axis] + rest % shape[axis];
    const Complex value = type.read(&bytes[(header.fortran_order ? reversed : i) * type.size]);
    if (!std::isfinite(value.real()) || !std::isfinite(value.imag())) {
      throw InputError(fmt::format("{}: entry ({}, {}) is not finite; check how the array was made",
                                   file.name(), row + 1, column + 1));
    }
    array.values.push_back(value);
  }
  array.real = type.kind != 'c';
  if ((type.kind == 'f' && type.size == 4) || (type.kind == 'c' && type.size == 8)) {
    array.rounding = std::numeric_limits<float>::epsilon();
  }
  return {std::move(array), shape.size() == 4 ? shape : std::vector<std::size_t>()};
}

}  // namespace

MatrixFile read_array_file(const std::filesystem::path& path) {
  InputFile file(path);
  refuse_unread_formats(file);
  if (npy_format.recognises(file)) return read_npy_matrix(file);
  return parse_matrix_text(read_text_file(file, max_matrix_text), file.name());
}

Array read_matrix_file(const std::filesystem::path& path) {
  MatrixFile file = read_array_file(path);
  if (file.four_sizes.empty()) return std::move(file.array);
  throw InputError(
      fmt::format("{}: the array of shape ({}) is no plain vector or matrix; reshape it",
                  path.string(), fmt::join(file.four_sizes, ", ")));
}

}  // namespace ptm
