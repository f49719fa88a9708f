// A ket or a density matrix that is given by its numbers.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <optional>

#include "base/math/linalg.hpp"
#include "physics/states/families.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr double max_asymmetry = 1e-3;
constexpr double max_trace_error = 0.05;
constexpr double max_negative_weight = 0.05;
constexpr double unremarkable_flaw = 1e-12;

[[noreturn]] void refuse_array(const std::string& problem) {
  throw ArgumentError("array", problem);
}

/// Half a unit in the last place of a fraction that shows at least three digits. A shorter or whole
/// number was probably meant as it stands.
double printed_rounding(double part) {
  if (part == std::floor(part)) return 0;
  // With ten digits before the point.
  const double scaled = part * std::pow(10, 9 - std::floor(std::log10(std::abs(part))));
  if (!(std::abs(scaled - std::round(scaled)) < 1e-4)) return 0;
  int digits = 10;
  for (auto whole = std::llround(scaled); whole % 10 == 0; whole /= 10) --digits;
  return digits < 3 ? 0 : part / scaled * std::pow(10, 10 - digits) / 2;
}

StateForm measured_ket(const Array& array, Ket ket, std::vector<std::string>& notes) {
  const std::vector<Complex>& values = array.values;
  const double norm = Eigen::Map<const Vector>(values.data(), std::ssize(values)).stableNorm();
  if (norm == 0) throw UndefinedState("array", "every amplitude is 0; give one that is not");
  const int size_b = ket.modes_b.dimension();
  for (int i = 0; i < std::ssize(values); ++i) {
    if (values[i] != 0.0) ket.entries.push_back({i / size_b, i % size_b, values[i] / norm});
  }
  const double off = std::abs(norm * norm - 1);
  if (off > unremarkable_flaw)
    notes.push_back(fmt::format("the ket has the norm {:.9g}; it was normalised", norm));
  // The scale is no flaw, but rounded digits can entangle a product.
  double rounded = 0;
  for (const Complex value : values)
    rounded = std::hypot(rounded, printed_rounding(value.real()), printed_rounding(value.imag()));
  ket.inexact.defect = array.rounding + rounded / norm;
  return std::make_shared<const Ket>(std::move(ket));
}

/// Removes the negative eigenvalues, and returns their weight.
double make_positive(Matrix& matrix) {
  const RealVector values = hermitian_eigenvalues(matrix);
  const double negative = -values.cwiseMin(0).sum();
  if (negative <= unremarkable_flaw || negative > max_negative_weight) return negative;
  const auto system = hermitian_eigensystem(matrix);
  const Eigen::Index count = (system.values.array() < 0).count();
  const Matrix vectors = system.vectors.leftCols(count);
  matrix -= multiply(vectors * system.values.head(count).asDiagonal(), vectors.adjoint());
  matrix /= matrix.trace().real();
  return negative;
}

StateForm measured_density(const Array& array, FockState state, std::vector<std::string>& notes) {
  const int size_b = state.modes_b.dimension(), size = state.modes_a.dimension() * size_b;
  Matrix matrix = Eigen::Map<const Matrix>(array.values.data(), size, size).transpose();
  const Matrix skew = (matrix - matrix.adjoint()) / 2;
  Eigen::Index row = 0, column = 0;
  if (skew.cwiseAbs().maxCoeff(&row, &column) > max_asymmetry * matrix.cwiseAbs().maxCoeff()) {
    refuse_array(
        fmt::format("the matrix is not Hermitian: entry ({0}, {1}) is not the "
                    "conjugate of ({1}, {0}), counting from 1; check the export, and that the "
                    "indices have the order (a, b, a', b')",
                    row + 1, column + 1));
  }
  matrix -= skew;
  const double trace = matrix.trace().real();
  if (std::abs(trace - 1) > max_trace_error) {
    refuse_array(fmt::format(
        "the trace is {:.6g}, not 1. If the matrix was reshaped from the indices (a, a', b, b'), "
        "first bring them into the order (a, b, a', b'); else divide it by the trace",
        trace));
  }
  matrix /= trace;
  const double negative = make_positive(matrix);
  if (negative > max_negative_weight) {
    refuse_array(
        fmt::format("the negative eigenvalues add up to {:.3g}, so this is no "
                    "state; use a reconstruction that keeps it positive",
                    -negative));
  }
  if (skew.norm() > unremarkable_flaw) {
    notes.push_back(fmt::format("the matrix is off Hermitian by {:.2g}; its Hermitian part is used",
                                skew.norm()));
  }
  if (std::abs(trace - 1) > unremarkable_flaw)
    notes.push_back(fmt::format("the trace is off 1 by {:.2g}; it was normalised", trace - 1));
  if (negative > unremarkable_flaw) {
    notes.push_back(
        fmt::format("negative eigenvalues of weight {:.2g} were removed; verdicts allow for an "
                    "error of that size",
                    negative));
  }
  state.inexact.defect =
      array.rounding + skew.norm() + std::min(max_asymmetry, std::abs(trace - 1)) + negative;
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) {
      if (matrix(i, j) == 0.0) continue;
      state.entries.push_back({i / size_b, i % size_b, j / size_b, j % size_b, matrix(i, j)});
    }
  }
  return std::make_shared<const FockState>(std::move(state));
}

std::size_t checked_dimension(const Modes& modes_a, const Modes& modes_b) {
  using measured_arguments::dims;
  double dimension = 1;
  for (const Modes* modes : {&modes_a, &modes_b}) {
    if (modes->sizes.empty()) throw ArgumentError("dims", "a side has no mode; give it one");
    for (const int size : modes->sizes) dimension *= static_cast<double>(dims.checked_whole(size));
  }
  if (dimension <= dims.range.high) return static_cast<std::size_t>(dimension);
  throw ArgumentError(
      "dims",
      fmt::format("the product is above the limit of {}; use smaller cutoffs", dims.range.high));
}

/// QuTiP's `dims` list the subsystems of the rows and of the columns, where ours list each side's.
/// Returns those subsystems, if that is what the array shows them to be.
std::optional<std::vector<int>> subsystems_in_qutip_dims(const Array& array, const Modes& modes_a,
                                                         const Modes& modes_b) {
  const auto size = [](const Modes& modes) {
    return std::reduce(modes.sizes.begin(), modes.sizes.end(), 1.0, std::multiplies());
  };
  if (modes_a.sizes == modes_b.sizes && array.rows == array.columns &&
      size(modes_a) == static_cast<double>(array.rows) && array.rows > 1)
    return modes_a.sizes;
  const Modes& larger = size(modes_a) == 1 ? modes_b : modes_a;
  if (std::min(size(modes_a), size(modes_b)) == 1 && larger.sizes.size() > 1 && size(larger) > 1)
    return larger.sizes;
  return {};
}

void check_numbers(const Array& array) {
  if (array.values.size() != array.rows * array.columns) {
    refuse_array(fmt::format("{} values do not fill {} x {}; correct its shape",
                             array.values.size(), array.rows, array.columns));
  }
  if (!(array.rounding >= 0)) refuse_array("its rounding is negative; use 0 for double precision");
  for (std::size_t i = 0; i < array.values.size(); ++i) {
    if (std::isfinite(array.values[i].real()) && std::isfinite(array.values[i].imag())) continue;
    refuse_array(fmt::format("entry ({}, {}) is not finite; check how the array was made",
                             i / array.columns + 1, i % array.columns + 1));
  }
}

}  // namespace

Model<Family> measured_family(const Array& array, Modes modes_a, Modes modes_b) {
  std::vector<std::string> notes;
  if (const auto sizes = subsystems_in_qutip_dims(array, modes_a, modes_b)) {
    const std::string seen = fmt::format(
        "`dims` has the form of QuTiP's own, with the subsystems [{}]", fmt::join(*sizes, ", "));
    if (sizes->size() != 2)
      throw ArgumentError(
          "dims", seen + "; say which are Alice's and which Bob's, as [2, 3] or [[2, 2], [3]]");
    modes_a.sizes = {sizes->front()};
    modes_b.sizes = {sizes->back()};
    notes.push_back(seen + "; they are taken as Alice's and Bob's");
  }
  const std::size_t size = checked_dimension(modes_a, modes_b);
  if (!holds_state(array.rows, array.columns, size)) {
    refuse_array(
        fmt::format("it holds {0} x {1} numbers, but `dims` asks for a ket of {2} or a "
                    "matrix of {2} x {2}; correct `dims`",
                    array.rows, array.columns, size));
  }
  const bool is_ket = array.rows * array.columns == size;
  if (!is_ket && size > max_matrix_rows) {
    throw TooLarge(
        fmt::format("a density matrix of {} rows is above the limit of {}; use smaller "
                    "cutoffs",
                    size, max_matrix_rows));
  }
  check_numbers(array);
  if (modes_a.dimension() == 1 || modes_b.dimension() == 1)
    notes.emplace_back("one side has a single level in `dims`, so the state cannot be entangled");
  FixedState state(is_ket ? measured_ket(array, {modes_a, modes_b}, notes)
                          : measured_density(array, {modes_a, modes_b}, notes));
  state.notes = std::move(notes);
  return state;
}

}  // namespace ptm
