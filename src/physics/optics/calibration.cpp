#include "physics/optics/calibration.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr double unremarkable_breach = 1e-12;
/// Any entry is taken to be this uncertain, however many digits it has.
constexpr double least_rounding = 5e-5;
constexpr std::size_t max_calibration_size = 1024;

/// Half a unit in the last printed place. Shorter numbers, such as 0.9, count as having two places.
double rounding_of(std::span<const double> numbers) {
  for (const double scale : {1e2, 1e3}) {
    const auto whole = [&](double x) { return std::abs(x * scale - std::round(x * scale)) < 1e-4; };
    if (std::ranges::all_of(numbers, whole)) return 0.5 / scale * (1 + 1e-9);
  }
  return least_rounding;
}

double rounding_of(const Array& array) {
  const double part =
      rounding_of({reinterpret_cast<const double*>(array.values.data()), 2 * array.values.size()});
  const bool real =
      std::ranges::all_of(array.values, [](Complex value) { return value.imag() == 0; });
  return real ? part : std::sqrt(2.0) * part;
}

Matrix finite_matrix(const char* name, const Array& array) {
  if (std::max(array.rows, array.columns) > max_calibration_size) {
    throw ArgumentError(
        name, fmt::format("it holds {} x {} numbers and the limit is {} each way; give fewer",
                          array.rows, array.columns, max_calibration_size));
  }
  if (array.values.empty() || array.values.size() != array.rows * array.columns)
    throw ArgumentError(name, fmt::format("{} values do not fill {} x {}; correct its shape",
                                          array.values.size(), array.rows, array.columns));
  Matrix matrix =
      Eigen::Map<const Matrix>(array.values.data(), static_cast<Eigen::Index>(array.columns),
                               static_cast<Eigen::Index>(array.rows))
          .transpose();
  if (!matrix.allFinite() || matrix.cwiseAbs().maxCoeff() > 1e100)
    throw ArgumentError(name, "an entry is not finite; check how it was made");
  return matrix;
}

/// Removes the negative eigenvalues, and restores the diagonal. Returns the size of the lowest.
double make_gram(Matrix& overlaps) {
  const auto [values, vectors] = hermitian_eigensystem(overlaps);
  if (values(0) >= -unremarkable_breach) return 0;
  const Matrix modes =
      (vectors * values.cwiseMax(0).cwiseSqrt().asDiagonal()).rowwise().normalized();
  overlaps = multiply(modes, modes.adjoint());
  return -values(0);
}

Calibrated checked_gram(const char* name, const Matrix& given, double rounding) {
  Calibrated result{(given + given.adjoint()) / 2};
  result.matrix.diagonal().setOnes();
  const double negative = make_gram(result.matrix),
               allowed = static_cast<double>(given.rows() - 1) * rounding;
  if (negative > allowed) {
    throw ArgumentError(
        name,
        fmt::format(
            "no modes overlap like this: the matrix of overlaps has the eigenvalue {:.3g}, and "
            "rounding explains {:.2g}; check the values and their order",
            -negative, -allowed));
  }
  result.repair = (result.matrix - given).norm();
  if (result.repair > unremarkable_breach)
    result.remark =
        "by rounding, no modes have quite these overlaps; the nearest possible ones are used";
  return result;
}

Matrix overlaps_of(std::span<const double> visibilities) {
  const auto copies = static_cast<Eigen::Index>(std::sqrt(2 * visibilities.size()) + 1);
  Matrix overlaps = Matrix::Identity(copies, copies);
  auto next = visibilities.begin();
  for (Eigen::Index second = 1; second < copies; ++second) {
    for (Eigen::Index first = 0; first < second; ++first)
      overlaps(first, second) = overlaps(second, first) = std::sqrt(*next++);
  }
  return overlaps;
}

}  // namespace

Calibrated checked_transfer(const Array& matrix, int order) {
  Calibrated result{finite_matrix("matrix", matrix)};
  if (result.matrix.rows() != order || result.matrix.cols() != order) {
    throw ArgumentError(
        "matrix",
        fmt::format("it holds {0} x {1} numbers; give T[out, in] for all ports, as {2} x {2}",
                    matrix.rows, matrix.columns, order));
  }
  const auto [squares, vectors] =
      hermitian_eigensystem(multiply(result.matrix.adjoint(), result.matrix));
  const double largest = std::sqrt(squares(order - 1)), allowed = order * rounding_of(matrix);
  if (largest - 1 > allowed) {
    throw ArgumentError(
        "matrix",
        fmt::format(
            "it amplifies: its largest singular value is {:.6g}, which is {:.3g} above 1, and "
            "rounding explains {:.2g}; give amplitudes, and check their phases and scale",
            largest, largest - 1, allowed));
  }
  if (largest - 1 <= unremarkable_breach) return result;
  const RealVector shrinking = squares.cwiseMax(1).cwiseSqrt().cwiseInverse();
  result.matrix =
      multiply(result.matrix, multiply(vectors * shrinking.asDiagonal(), vectors.adjoint()));
  return {result.matrix, largest - 1,
          "by rounding, the matrix amplifies slightly; its singular values above 1 are set to 1"};
}

Calibrated checked_overlaps(const Array& overlaps, int copies) {
  const Matrix given = finite_matrix("overlaps", overlaps);
  if (given.rows() != given.cols() || given.rows() < copies) {
    throw ArgumentError(
        "overlaps",
        fmt::format(
            "it holds {0} x {1} numbers, and a circuit takes {2} copies; give a square of at "
            "least {2} x {2}",
            overlaps.rows, overlaps.columns, copies));
  }
  const double rounding = rounding_of(overlaps);
  Eigen::Index row = 0, column = 0;
  if (const double off = (given.diagonal().array() - 1).abs().maxCoeff(&row); off > rounding) {
    throw ArgumentError(
        "overlaps",
        fmt::format("entry ({0}, {0}) is {1:.3g} away from 1; normalise each mode", row + 1, off));
  }
  if (const double off = (given - given.adjoint()).cwiseAbs().maxCoeff(&row, &column);
      off > 2 * rounding) {
    throw ArgumentError(
        "overlaps",
        fmt::format("entry ({0}, {1}) is {2:.3g} away from the conjugate of ({1}, {0}); make the "
                    "matrix Hermitian",
                    row + 1, column + 1, off));
  }
  return checked_gram("overlaps", given, rounding);
}

Calibrated checked_visibilities(std::span<const double> visibilities, int copies) {
  const auto given = static_cast<int>(std::sqrt(2 * visibilities.size()) + 1);
  if (given < copies || given * (given - 1) / 2 != std::ssize(visibilities) ||
      given > int{max_calibration_size}) {
    throw ArgumentError(
        "visibilities",
        fmt::format(
            "there are {}, and {} copies make {} pairs; give one for each pair, in the order "
            "12, 13, 23, 14, 24, 34",
            visibilities.size(), copies, copies * (copies - 1) / 2));
  }
  return checked_gram("visibilities", overlaps_of(visibilities), rounding_of(visibilities));
}

Matrix nearest_overlaps(std::span<const double> visibilities) {
  Matrix overlaps = overlaps_of(visibilities);
  make_gram(overlaps);
  return overlaps;
}

Calibrated checked_response(const Array& response) {
  Calibrated result{finite_matrix("response", response)};
  const double rounding = rounding_of(response);
  for (Eigen::Index arrived = 0; arrived < result.matrix.cols(); ++arrived) {
    auto column = result.matrix.col(arrived);
    Eigen::Index read = 0;
    if (!column.imag().isZero(0))
      throw ArgumentError("response", "an entry is complex; give probabilities");
    if (const double least = column.real().minCoeff(&read); least < -least_rounding) {
      throw ArgumentError(
          "response", fmt::format("P[{}, {}] is {:.3g}; give probabilities", read, arrived, least));
    }
    const double sum = column.real().sum(),
                 allowed = rounding * static_cast<double>((column.real().array() > 0).count());
    if (std::abs(sum - 1) > std::min(allowed, 0.05)) {
      throw ArgumentError(
          "response",
          fmt::format(
              "the column for {} arriving photons sums to {:.6g}, which is {:.3g} away from 1, and "
              "rounding explains {:.2g}; give P[read, arrived], with a row for each reading",
              arrived, sum, std::abs(sum - 1), std::min(allowed, 0.05)));
    }
    const RealVector repaired = column.real().cwiseMax(0) / column.real().cwiseMax(0).sum();
    result.repair = std::max(result.repair, (repaired - column.real()).cwiseAbs().sum());
    column = repaired.cast<Complex>();
  }
  if (result.repair > unremarkable_breach)
    result.remark =
        "by rounding, the columns of the response do not sum to 1; they were normalised";
  return result;
}

}  // namespace ptm
