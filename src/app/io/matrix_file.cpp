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

/// Reads the numbers piece by piece, and puts the last index fastest.
std::vector<Complex> read_npy_values(InputFile& file, const NpyHeader& header, std::size_t count) {
  constexpr std::size_t piece = 1 << 12;
  const NpyType type = header.fields.front().type;
  const auto place_of = [&](std::size_t stored) {
    std::size_t place = 0;
    for (const std::uint64_t size : header.shape) {
      place = place * size + stored % size;
      stored /= size;
    }
    return place;
  };
  std::vector<Complex> values(count);
  std::string bytes(piece * type.size, '\0');
  for (std::size_t first = 0; first < count; first += piece) {
    const std::size_t length = std::min(piece, count - first);
    read_npy_data(file, bytes.data(), length * type.size);
    for (std::size_t i = 0; i < length; ++i)
      values[header.fortran_order ? place_of(first + i) : first + i] =
          type.read(&bytes[i * type.size]);
  }
  expect_npy_end(file);
  return values;
}

MatrixFile read_npy_matrix(InputFile& file) {
  const NpyHeader header = read_npy_header(file);
  const std::vector<std::size_t> shape(header.shape.begin(), header.shape.end());
  const NpyType type = header.fields.front().type;
  if (header.fields.size() != 1 || type.kind == 'V' || shape.empty() || shape.size() > 4 ||
      std::ranges::count(shape, 0) > 0) {
    throw InputError(
        fmt::format("{}: the array of shape ({}) is no plain vector or matrix; reshape it",
                    file.name(), fmt::join(shape, ", ")));
  }
  double numbers = 1;
  for (const std::size_t size : shape) numbers *= static_cast<double>(size);
  if (numbers > max_array_numbers) {
    throw TooLarge(fmt::format(
        "{}: {} numbers are above the limit of {}; use smaller cutoffs, or split a stack of states",
        file.name(), fmt::join(shape, " x "), max_array_numbers));
  }
  const auto count = static_cast<std::size_t>(numbers);
  const std::size_t rows = shape.size() > 2 ? shape[0] * shape[1] : shape[0];
  Array array{rows, count / rows, read_npy_values(file, header, count)};
  for (std::size_t i = 0; i < count && shape.size() != 3; ++i) {
    if (std::isfinite(array.values[i].real()) && std::isfinite(array.values[i].imag())) continue;
    throw InputError(fmt::format(
        "{}: entry ({}, {}) is not finite, counting from 1; check how the array was made",
        file.name(), i / array.columns + 1, i % array.columns + 1));
  }
  array.real = type.kind != 'c';
  if ((type.kind == 'f' && type.size == 4) || (type.kind == 'c' && type.size == 8)) {
    array.rounding = std::numeric_limits<float>::epsilon();
  }
  return {std::move(array), shape.size() == 4 ? shape : std::vector<std::size_t>(), false,
          shape.size() == 3 ? shape[0] : 0};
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
  if (file.four_sizes.empty() && file.stacked_entries == 0) return std::move(file.array);
  const std::size_t entries = file.stacked_entries;
  const std::vector<std::size_t> shape =
      entries == 0 ? file.four_sizes
                   : std::vector{entries, file.array.rows / entries, file.array.columns};
  throw InputError(
      fmt::format("{}: the array of shape ({}) is no plain vector or matrix; reshape it",
                  path.string(), fmt::join(shape, ", ")));
}

}  // namespace ptm
