#include "app/config/state_stack.hpp"

#include <fmt/format.h>

#include <cmath>

#include "physics/states/families.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// Whether the first rows are nearly Hermitian and have a trace near 1, which kets hardly do.
bool begins_with_density_matrix(const Array& array) {
  constexpr double slack = 0.05;
  Complex trace = 0;
  for (std::size_t row = 0; row < array.columns; ++row) {
    trace += array(row, row);
    for (std::size_t column = 0; column < row; ++column) {
      if (std::abs(array(row, column) - std::conj(array(column, row))) > slack / 10) return false;
    }
  }
  return std::abs(trace - 1.0) < slack;
}

/// Why a matrix is no stack of kets, with the remedy; empty if it is one.
std::string objection_to_kets(const Array& array, std::size_t levels) {
  const std::size_t rows = array.rows, columns = array.columns;
  if (columns == 1 && rows == levels) return "is one ket, and no stack; remove `index`";
  if (columns != levels && rows == levels)
    return "has kets as its columns, if any; transpose it, so that the first axis counts the "
           "states";
  if (columns != levels) {
    return fmt::format(
        "has no kets of {0} levels as its rows; correct `dims`, or give complex density matrices "
        "the shape (N, {0}, {0}) in a .npy file or an array",
        levels);
  }
  if (rows == levels) {
    return fmt::format(
        "could be one density matrix, or kets as its rows or its columns; for a stack of kets, "
        "give "
        "it the shape ({0}, {0}, 1) in a .npy file or an array, and else take it as one state",
        levels);
  }
  if (rows % levels == 0 && begins_with_density_matrix(array)) {
    return fmt::format(
        "could be kets, or density matrices one below the other; give it the shape ({0}, {2}, 1) "
        "or "
        "({1}, {2}, {2}) in a .npy file or an array",
        rows, rows / levels, levels);
  }
  return "";
}

std::string objection_to_matrices(const Array& array, std::size_t entries, std::size_t levels) {
  const std::size_t rows = array.rows / entries;
  if (holds_state(rows, array.columns, levels)) return "";
  if (holds_state(entries, rows, levels))
    return "counts its states along the last axis; move that to the front, as "
           "numpy.moveaxis(stack, -1, 0) does";
  return fmt::format("holds neither kets of {0} levels nor matrices of {0} x {0}; correct `dims`",
                     levels);
}

}  // namespace

StateStack::StateStack(const Array& array, std::size_t entries, std::size_t levels)
    : array_(array), entries_(entries > 0 ? entries : array.rows) {
  const std::string objection =
      array.values.size() != array.rows * array.columns || array.values.empty()
          ? "is not filled by its values; correct it"
      : entries > 0 ? objection_to_matrices(array, entries, levels)
                    : objection_to_kets(array, levels);
  if (!objection.empty())
    throw InputError(fmt::format("the shape {} {}", stack_shape(array, entries), objection));
}

Array StateStack::at(std::size_t index) const {
  const std::size_t rows = array_.rows / entries_, count = rows * array_.columns;
  const Complex* first = &array_.values[index * count];
  return {rows, array_.columns, {first, first + count}, array_.rounding, array_.real};
}

std::string stack_shape(const Array& array, std::size_t entries) {
  return entries > 0 ? fmt::format("({}, {}, {})", entries, array.rows / entries, array.columns)
                     : fmt::format("({}, {})", array.rows, array.columns);
}

}  // namespace ptm
