#pragma once

#include <complex>
#include <cstddef>
#include <vector>

namespace ptm {

/// The probability that cutoffs may drop, and the aim for averages over noise.
inline constexpr double default_tolerance = 1e-10;

/// The one-sided p-value of five standard deviations.
inline constexpr double five_sigma_level = 2.87e-7;

/// A value, and how far it may be from the truth.
struct Bounded {
  double value = 0;
  double error = 0;

  [[nodiscard]] bool surely_negative() const { return value + error < 0; }
};

/// A matrix, or with one row or column a vector.
struct Array {
  std::size_t rows = 0, columns = 0;
  std::vector<std::complex<double>> values = {};  ///< row by row
  double rounding = 0;  ///< the relative error of numbers that were held in single precision
  bool real = false;    ///< whether the numbers came in a real type

  [[nodiscard]] std::complex<double> operator()(std::size_t row, std::size_t column) const {
    return values[row * columns + column];
  }
};

}  // namespace ptm
