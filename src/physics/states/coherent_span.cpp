#include "physics/states/coherent_span.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "base/math/linalg.hpp"
#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

/// A direction that holds less probability than this is left out of the span.
constexpr double negligible_probability = 1e-14;

using Coordinates = std::vector<Complex>;
/// The two vectors of a cat basis.
using BasisVectors = std::array<Coordinates, 2>;

/// The distinct cat bases of one side, and their vectors in one orthonormal basis.
class SideSpan {
 public:
  void add(const CatBasis& basis, double weight) {
    const auto [entry, is_new] = numbers_.try_emplace(key_of(basis), bases_.size());
    if (is_new) {
      bases_.push_back(basis);
      weights_.push_back(0);
    }
    weights_[entry->second] += std::abs(weight);
  }

  /// Cholesky factorisation of the Gram matrix, pivoting on the probability still left out.
  void orthonormalise() {
    vectors_.resize(bases_.size());
    std::vector<double> residual(2 * bases_.size(), 1.0);
    const auto left_out = [&](std::size_t i) {
      return residual[i] < negligible_probability ? 0 : residual[i] * weights_[i / 2];
    };
    for (;;) {
      interruption_point();
      std::size_t pivot = 0;
      for (std::size_t i = 0; i < residual.size(); ++i) {
        if (left_out(i) > left_out(pivot)) pivot = i;
      }
      if (left_out(pivot) < negligible_probability / 10) break;
      const Coordinates known = vectors_[pivot / 2][pivot % 2];
      const double length = std::sqrt(residual[pivot]);
      for (std::size_t i = 0; i < residual.size(); ++i) {
        Coordinates& own = vectors_[i / 2][i % 2];
        Complex rest = overlap(bases_[pivot / 2], static_cast<int>(pivot % 2), bases_[i / 2],
                               static_cast<int>(i % 2));
        for (std::size_t k = 0; k < known.size(); ++k) rest -= std::conj(known[k]) * own[k];
        rest /= length;
        // Rounding over a short pivot must not make a vector longer than 1.
        const double room = std::max(0.0, residual[i]);
        if (std::norm(rest) > room) rest *= std::sqrt(room) / std::abs(rest);
        own.push_back(rest);
        residual[i] = i == pivot ? 0 : residual[i] - std::norm(rest);
      }
    }
  }

  [[nodiscard]] int dimension() const { return static_cast<int>(vectors_.front()[0].size()); }
  [[nodiscard]] std::size_t basis_count() const { return bases_.size(); }
  [[nodiscard]] std::size_t number(const CatBasis& basis) const {
    return numbers_.at(key_of(basis));
  }
  [[nodiscard]] const BasisVectors& vectors(const CatBasis& basis) const {
    return vectors_[number(basis)];
  }

 private:
  static std::array<double, 4> key_of(const CatBasis& basis) {
    return {basis.centre.real(), basis.centre.imag(), basis.half.real(), basis.half.imag()};
  }

  std::map<std::array<double, 4>, std::size_t> numbers_;
  std::vector<CatBasis> bases_;
  std::vector<double> weights_;
  std::vector<BasisVectors> vectors_;
};

/// A mixture's members that share Alice's cat basis: for each pair of its vectors, Bob's
/// operator.
class SharedBasisSum {
 public:
  explicit SharedBasisSum(Eigen::Index size_b) { at_bob_.fill(Matrix::Zero(size_b, size_b)); }

  void add(double weight, const CoherentPair& pair, const BasisVectors& bob) {
    const std::array<double, 16> entries = pair.matrix();
    for (int i = 0; i < 16; ++i) {
      if (entries[i] == 0) continue;
      const int row = i / 4, column = i % 4;
      Matrix& sum = at_bob_[row / 2 * 2 + column / 2];
      const Eigen::Map<const Vector> ket(bob[row % 2].data(), sum.rows());
      for (Eigen::Index j = 0; j < sum.cols(); ++j) {
        const Complex factor = weight * entries[i] * std::conj(bob[column % 2][j]);
        if (factor != 0.0) sum.col(j) += factor * ket;
      }
    }
  }

  /// Adds them to a matrix with the index a * (Bob's dimension) + b.
  void add_to(Matrix& state, const BasisVectors& alice) const {
    const Eigen::Index size = at_bob_[0].rows();
    for (int i = 0; i < 4; ++i) {
      for (Eigen::Index bra = 0; bra < std::ssize(alice[0]); ++bra) {
        for (Eigen::Index ket = 0; ket < std::ssize(alice[0]); ++ket) {
          const Complex factor = alice[i / 2][ket] * std::conj(alice[i % 2][bra]);
          if (factor != 0.0) state.block(ket * size, bra * size, size, size) += factor * at_bob_[i];
        }
      }
    }
  }

 private:
  std::array<Matrix, 4> at_bob_;
};

Matrix zero_matrix(int size_a, int size_b) {
  check_entry_count(std::pow(1.0 * size_a * size_b, 2) / 2);
  return Matrix::Zero(size_a * size_b, size_a * size_b);
}

FockState state_of(const Matrix& matrix, int size_a, int size_b) {
  FockState state{{{size_a}}, {{size_b}}};
  state.entries.reserve(matrix.size() / 2);
  for (int row = 0; row < matrix.rows(); ++row) {
    for (int column = 0; column < matrix.cols(); ++column) {
      // Down a column is the fast way through memory, and the matrix is Hermitian.
      const Complex value = std::conj(matrix(column, row));
      if (value == 0.0) continue;
      state.entries.push_back(
          {row / size_b, row % size_b, column / size_b, column % size_b, value});
    }
  }
  return state;
}

/// Cuts a side's two Fock vectors where less than `tolerance` is left. Returns what it dropped.
double cut_tail(BasisVectors& basis, const std::array<double, 4>& reduced, double tolerance) {
  double dropped = 0;
  while (basis[0].size() > 1) {
    const Complex even = basis[0].back(), odd = basis[1].back();
    const double last = reduced[0] * std::norm(even) + reduced[3] * std::norm(odd) +
                        2 * reduced[1] * (even * std::conj(odd)).real();
    if (dropped + last > tolerance) break;
    dropped += std::max(0.0, last);
    basis[0].pop_back();
    basis[1].pop_back();
  }
  return dropped;
}

}  // namespace

std::vector<FockState> in_common_span(const std::vector<CoherentMixture>& mixtures) {
  std::array<SideSpan, 2> spans;
  for (int side = 0; side < 2; ++side) {
    for (const CoherentMixture& mixture : mixtures) {
      for (const auto& [weight, pair] : mixture) spans[side].add(pair.basis(side), weight);
    }
    spans[side].orthonormalise();
  }
  std::vector<FockState> states;
  for (const CoherentMixture& mixture : mixtures) {
    Matrix sum = zero_matrix(spans[0].dimension(), spans[1].dimension());
    std::vector<std::vector<std::size_t>> by_basis(spans[0].basis_count());
    for (std::size_t i = 0; i < mixture.size(); ++i)
      by_basis[spans[0].number(mixture[i].second.basis(0))].push_back(i);
    for (const std::vector<std::size_t>& members : by_basis) {
      if (members.empty()) continue;
      interruption_point();
      SharedBasisSum part(spans[1].dimension());
      for (const std::size_t i : members)
        part.add(mixture[i].first, mixture[i].second, spans[1].vectors(mixture[i].second.basis(1)));
      part.add_to(sum, spans[0].vectors(mixture[members[0]].second.basis(0)));
    }
    states.push_back(state_of(sum, spans[0].dimension(), spans[1].dimension()));
    states.back().inexact.defect = std::abs(1 - states.back().trace());
  }
  return states;
}

FockState coherent_density(const CoherentPair& pair, double tolerance) {
  const std::array<double, 16> entries = pair.matrix();
  std::array<BasisVectors, 2> bases;
  double dropped = 0;
  for (int side = 0; side < 2; ++side) {
    const int own = side == 0 ? 2 : 1, other = 3 - own;
    std::array<double, 4> reduced{};
    for (int i = 0; i < 4; ++i) {
      const int at = 4 * (i / 2 * own) + i % 2 * own;
      reduced[i] = entries[at] + entries[at + 5 * other];
    }
    bases[side] = {pair.basis(side).amplitudes(0), pair.basis(side).amplitudes(1)};
    dropped += cut_tail(bases[side], reduced, tolerance / 4);
  }
  const auto size_a = static_cast<int>(bases[0][0].size());
  const auto size_b = static_cast<int>(bases[1][0].size());
  Matrix matrix = zero_matrix(size_a, size_b);
  SharedBasisSum sum(size_b);
  sum.add(1, pair, bases[1]);
  sum.add_to(matrix, bases[0]);
  FockState state = state_of(matrix, size_a, size_b);
  state.inexact.truncation = dropped;
  return state;
}

}  // namespace ptm
