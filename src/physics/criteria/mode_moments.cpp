#include "physics/criteria/mode_moments.hpp"

#include <algorithm>
#include <numeric>

#include "base/math/linalg.hpp"
#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

int degree_of(ModeMoments::Powers powers) {
  return std::accumulate(powers.begin(), powers.end(), 0);
}

/// [n][j] = sqrt(n! / (n - j)!).
std::vector<std::vector<double>> lowering_factors(int size, int degree) {
  std::vector<std::vector<double>> factors(size, std::vector<double>(degree + 1, 1.0));
  for (int n = 0; n < size; ++n) {
    for (int j = 1; j <= degree; ++j)
      factors[n][j] = factors[n][j - 1] * std::sqrt(std::max(0, n - j + 1));
  }
  return factors;
}

/// (c^+^i c^j)^+ c^+^k c^l in normal order, as (coefficient, creators, annihilators).
std::vector<std::tuple<double, int, int>> normal_order(int i, int j, int k, int l) {
  std::vector<std::tuple<double, int, int>> terms;
  double ways = 1;
  for (int contracted = 0; contracted <= std::min(i, k); ++contracted) {
    terms.emplace_back(ways, j + k - contracted, i + l - contracted);
    ways *= (i - contracted) * (k - contracted) / (contracted + 1.0);
  }
  return terms;
}

}  // namespace

std::size_t ModeMoments::index(Powers powers) const {
  std::size_t result = 0;
  for (const int power : powers) result = result * (degree_ + 1) + power;
  return result;
}

std::vector<ModeMoments::Powers> ModeMoments::up_to(int degree) {
  std::vector<Powers> all;
  for (int total = 0; total <= degree; ++total) {
    for (int i = 0; i <= total; ++i) {
      for (int j = 0; i + j <= total; ++j) {
        for (int k = 0; i + j + k <= total; ++k) all.push_back({i, j, k, total - i - j - k});
      }
    }
  }
  return all;
}

ModeMoments::ModeMoments(const FockState& state, int degree)
    : degree_(degree),
      values_(index({degree, degree, degree, degree}) + 1),
      inexactness_(state.inexact.truncation + state.inexact.defect),
      most_photons_(std::max(state.modes_a.dimension(), state.modes_b.dimension())) {
  const auto lower = lowering_factors(static_cast<int>(most_photons_), degree);
  const double scale = 1 / state.trace();
  for (const auto& [a, b, a_prime, b_prime, value] : state.entries) {
    // a^j and b^l lower the ket to where a^i and b^k lower the bra.
    for (int j = std::max(0, a - a_prime), i = j + a_prime - a; j <= a && i + j <= degree;
         ++i, ++j) {
      for (int l = std::max(0, b - b_prime), k = l + b_prime - b; l <= b && i + j + k + l <= degree;
           ++k, ++l) {
        values_[index({i, j, k, l})] +=
            scale * lower[a][j] * lower[a_prime][i] * lower[b][l] * lower[b_prime][k] * value;
      }
    }
  }
}

ModeMoments::ModeMoments(const Gaussian& state, int degree)
    : degree_(degree),
      values_(index({degree, degree, degree, degree}) + 1),
      inexactness_(4 * state.flaw),
      most_photons_(1) {
  // Wick's theorem, for (a^+, a, b^+, b) = (x -+ i p) / sqrt(2).
  const auto contraction = [&](int first, int second) {
    Complex sum = 0;
    for (int i = 0; i < 2; ++i) {
      for (int j = 0; j < 2; ++j) {
        const int row = first / 2 * 2 + i, column = second / 2 * 2 + j;
        const auto excess =
            static_cast<double>(state.covariance[row][column] - (row == column ? 1 : 0));
        sum += excess / 4 * (i == 0 ? 1 : Complex(0, first % 2 == 0 ? -1 : 1)) *
               (j == 0 ? 1 : Complex(0, second % 2 == 0 ? -1 : 1));
      }
    }
    return sum;
  };
  values_[0] = 1;
  for (const Powers& powers : up_to(degree)) {
    const auto first = static_cast<int>(
        std::find_if(powers.begin(), powers.end(), [](int power) { return power > 0; }) -
        powers.begin());
    for (int second = first; second < 4; ++second) {
      Powers rest = powers;
      --rest[first];
      const int partners = rest[second]--;
      if (partners > 0)
        values_[index(powers)] += 1.0 * partners * contraction(first, second) * at(rest);
    }
  }
}

double ModeMoments::error(int degree) const {
  return 2 * inexactness_ * std::pow(most_photons_ + degree / 2.0, degree / 2.0);
}

Gaussian ModeMoments::second_moments() const {
  const Complex a = at({0, 1, 0, 0}), b = at({0, 0, 0, 1});
  const std::array<Complex, 2> squares{at({0, 2, 0, 0}) - a * a, at({0, 0, 0, 2}) - b * b};
  const std::array<double, 2> numbers{at({1, 1, 0, 0}).real() - std::norm(a),
                                      at({0, 0, 1, 1}).real() - std::norm(b)};
  const Complex pair = at({0, 1, 0, 1}) - a * b, hop = at({1, 0, 0, 1}) - std::conj(a) * b;
  Gaussian result;
  auto& g = result.covariance;
  for (int side = 0; side < 2; ++side) {
    const int x = 2 * side, p = x + 1;
    g[x][x] = 1 + 2 * (numbers[side] + squares[side].real());
    g[p][p] = 1 + 2 * (numbers[side] - squares[side].real());
    g[x][p] = g[p][x] = 2 * squares[side].imag();
  }
  g[0][2] = g[2][0] = 2 * (hop + pair).real();
  g[1][3] = g[3][1] = 2 * (hop - pair).real();
  g[0][3] = g[3][0] = 2 * (pair + hop).imag();
  g[1][2] = g[2][1] = 2 * (pair - hop).imag();
  result.rounding = 64 * epsilon * (1 + std::norm(a) + std::norm(b));
  result.flaw = error(2);
  return result;
}

Bounded shchukin_vogel_witness(const ModeMoments& moments, int order) {
  const std::vector<ModeMoments::Powers> monomials = ModeMoments::up_to(order);
  const auto size = std::ssize(monomials);
  Matrix matrix = Matrix::Zero(size, size);
  for (Eigen::Index row = 0; row < size; ++row) {
    interruption_point();
    for (Eigen::Index column = 0; column < size; ++column) {
      const ModeMoments::Powers &f = monomials[row], &g = monomials[column];
      for (const auto& [ways_a, i, j] : normal_order(f[0], f[1], g[0], g[1])) {
        for (const auto& [ways_b, k, l] : normal_order(f[2], f[3], g[2], g[3])) {
          // Transposing Bob swaps his creators and annihilators.
          matrix(row, column) += ways_a * ways_b * moments.at({i, j, l, k});
        }
      }
    }
  }
  const RealVector scale = (1 + matrix.diagonal().real().array().abs()).rsqrt();
  matrix = (scale.asDiagonal() * matrix * scale.asDiagonal()).eval();
  const auto system = hermitian_eigensystem(matrix);
  double root_of_error = 0;
  for (Eigen::Index i = 0; i < size; ++i) {
    root_of_error += std::abs(system.vectors(i, 0)) * scale(i) *
                     std::sqrt(moments.error(2 * degree_of(monomials[i])));
  }
  return {system.values(0), 1e3 * epsilon * matrix.norm() + root_of_error * root_of_error};
}

}  // namespace ptm
