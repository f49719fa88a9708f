#pragma once

// Slow, plain versions of the physics: dense matrices and permanents, straight from the
// definitions.

#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>
#include <random>

#include "base/math/linalg.hpp"
#include "support/helpers.hpp"

namespace ptm::test {

/// Portable random numbers: the standard distributions differ between libraries.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  double uniform(double low = 0, double high = 1) {
    return low + (high - low) * static_cast<double>(engine_() >> 11) * 0x1p-53;
  }
  int below(int count) { return static_cast<int>(engine_() % count); }

  Vector ket(int size) {
    Vector values(size);
    for (Complex& value : values)
      value = std::polar(std::sqrt(-std::log(1 - uniform())), uniform(0, 7));
    return values.normalized();
  }
  Matrix density(int size, int rank) {
    Matrix sum = Matrix::Zero(size, size);
    for (int i = 0; i < rank; ++i) sum += uniform(0.1, 1) * projector(ket(size));
    return sum / sum.trace();
  }
  Matrix unitary(int size) { return hermitian_eigensystem(density(size, size)).vectors; }

  static Matrix projector(const Vector& ket) { return multiply(ket, ket.adjoint()); }

 private:
  std::mt19937_64 engine_;
};

inline Matrix kron(const Matrix& a, const Matrix& b) {
  return Matrix::NullaryExpr(a.rows() * b.rows(), a.cols() * b.cols(),
                             [&](Eigen::Index i, Eigen::Index j) {
                               return a(i / b.rows(), j / b.cols()) * b(i % b.rows(), j % b.cols());
                             });
}

inline Matrix transformed(const Matrix& by, const Matrix& rho) {
  return multiply(multiply(by, rho), by.adjoint());
}

struct DenseState {
  Matrix rho;
  int size_a, size_b;

  [[nodiscard]] Matrix transposed() const {
    return Matrix::NullaryExpr(rho.rows(), rho.cols(), [&](Eigen::Index i, Eigen::Index j) {
      return rho(i / size_b * size_b + j % size_b, j / size_b * size_b + i % size_b);
    });
  }
  [[nodiscard]] double moment(int order) const {
    return hermitian_eigenvalues(transposed()).array().pow(order).sum();
  }
  [[nodiscard]] double negativity() const {
    return -hermitian_eigenvalues(transposed()).cwiseMin(0).sum();
  }

  [[nodiscard]] DenseState lossy(double tau_a, double tau_b) const {
    const auto kraus = [](int size, int lost, double tau) {
      Matrix result = Matrix::Zero(size, size);
      for (int n = lost; n < size; ++n) {
        const double ways = std::tgamma(n + 1) / std::tgamma(lost + 1) / std::tgamma(n - lost + 1);
        result(n - lost, n) = std::sqrt(ways * std::pow(tau, n - lost) * std::pow(1 - tau, lost));
      }
      return result;
    };
    Matrix sum = Matrix::Zero(rho.rows(), rho.cols());
    for (int a = 0; a < size_a; ++a) {
      for (int b = 0; b < size_b; ++b)
        sum += transformed(kron(kraus(size_a, a, tau_a), kraus(size_b, b, tau_b)), rho);
    }
    return {sum, size_a, size_b};
  }
};

/// Tr of the product of the partial transposes, with the first on the right.
inline Complex product_trace(const std::vector<DenseState>& copies) {
  Matrix product = Matrix::Identity(copies[0].rho.rows(), copies[0].rho.cols());
  for (const DenseState& copy : copies) product = multiply(copy.transposed(), product);
  return product.trace();
}

inline Array array_of(const Matrix& values) {
  const Matrix by_rows = values.transpose();
  return {static_cast<std::size_t>(values.rows()),
          static_cast<std::size_t>(values.cols()),
          {by_rows.data(), by_rows.data() + by_rows.size()}};
}

inline Matrix matrix_of(const Array& array) {
  return Matrix::NullaryExpr(static_cast<Eigen::Index>(array.rows),
                             static_cast<Eigen::Index>(array.columns),
                             [&](Eigen::Index i, Eigen::Index j) { return array(i, j); });
}

/// Writes a matrix or a ket as text, and returns the table of a study that reads it.
inline std::string state_table(const Scratch& scratch, const Matrix& values, std::string_view dims,
                               std::string_view name = "state.txt") {
  std::string text;
  for (Eigen::Index i = 0; i < values.rows(); ++i) {
    for (Eigen::Index j = 0; j < values.cols(); ++j)
      text += fmt::format("{}{:+}j ", values(i, j).real(), values(i, j).imag());
    text += '\n';
  }
  return fmt::format("{{ family = 'file', path = '{}', dims = {} }}",
                     scratch.write(name, text).string(), dims);
}

inline Matrix fourier(int order) {
  return Matrix::NullaryExpr(order, order, [&](Eigen::Index i, Eigen::Index j) {
    return std::polar(1 / std::sqrt(order),
                      -2 * std::numbers::pi * static_cast<double>(i * j) / order);
  });
}

using Occupation = std::vector<int>;

/// What the interferometer makes of a Fock state, by sending each photon to every port.
inline std::map<Occupation, Complex> scatter(const Matrix& unitary, const Occupation& input) {
  std::map<Occupation, Complex> state{{Occupation(unitary.rows()), 1}};
  for (int in = 0; in < std::ssize(input); ++in) {
    for (int photon = 1; photon <= input[in]; ++photon) {
      std::map<Occupation, Complex> next;
      for (const auto& [before, amplitude] : state) {
        for (int out = 0; out < unitary.rows(); ++out) {
          if (unitary(out, in) == 0.0) continue;
          Occupation after = before;
          ++after[out];
          next[after] += amplitude * unitary(out, in) * std::sqrt(1.0 * after[out] / photon);
        }
      }
      state = next;
    }
  }
  return state;
}

/// The probability of each pattern (a2 ... an, b2 ... bn), from the dense state of all copies.
inline std::map<Occupation, double> dense_patterns(const std::vector<DenseState>& copies,
                                                   const Matrix& alice, const Matrix& bob) {
  Matrix all = Matrix::Ones(1, 1);
  for (const DenseState& copy : copies) all = kron(all, copy.rho);
  std::map<std::pair<Occupation, Occupation>, std::vector<std::pair<Eigen::Index, Complex>>> rows;
  for (Eigen::Index index = 0; index < all.rows(); ++index) {
    Occupation a(copies.size()), b(copies.size());
    for (Eigen::Index rest = index, copy = std::ssize(copies) - 1; copy >= 0; --copy) {
      b[copy] = static_cast<int>(rest % copies[copy].size_b);
      rest /= copies[copy].size_b;
      a[copy] = static_cast<int>(rest % copies[copy].size_a);
      rest /= copies[copy].size_a;
    }
    const auto at_bob = scatter(bob, b);
    for (const auto& [out_a, left] : scatter(alice, a)) {
      for (const auto& [out_b, right] : at_bob)
        rows[{out_a, out_b}].emplace_back(index, left * right);
    }
  }
  std::map<Occupation, double> patterns;
  for (const auto& [outputs, row] : rows) {
    Occupation pattern(outputs.first.begin() + 1, outputs.first.end());
    pattern.insert(pattern.end(), outputs.second.begin() + 1, outputs.second.end());
    for (const auto& [i, left] : row) {
      for (const auto& [j, right] : row)
        patterns[pattern] += (left * all(i, j) * std::conj(right)).real();
    }
  }
  return patterns;
}

}  // namespace ptm::test
