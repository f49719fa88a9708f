#include "physics/states/gaussian.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace ptm {

Gaussian Gaussian::squeezed_thermal(long double squeezing, long double thermal) {
  const long double local = (2 * thermal + 1) * std::cosh(2 * squeezing);
  const long double shared = (2 * thermal + 1) * std::sinh(2 * squeezing);
  return {{{{local, 0, -shared, 0},
            {0, local, 0, shared},
            {-shared, 0, local, 0},
            {0, shared, 0, local}}}};
}

Gaussian Gaussian::after_loss(double tau_a, double tau_b) const {
  const std::array<long double, 2> tau{tau_a, tau_b};
  Gaussian lossy = *this;
  for (int i = 0; i < 4; ++i) {
    lossy.mean[i] *= std::sqrt(i < 2 ? tau_a : tau_b);
    for (int j = 0; j < 4; ++j) {
      lossy.covariance[i][j] *= i / 2 == j / 2 ? tau[i / 2] : std::sqrt(tau[0] * tau[1]);
    }
    lossy.covariance[i][i] += 1 - tau[i / 2];
  }
  return lossy;
}

Gaussian Gaussian::with_added(std::array<double, 2> photons) const {
  Gaussian warmer = *this;
  for (int i = 0; i < 4; ++i) warmer.covariance[i][i] += 2 * photons[i / 2];
  return warmer;
}

Gaussian Gaussian::transposed() const {
  Gaussian flipped = *this;
  flipped.mean[3] = -mean[3];
  for (int i = 0; i < 3; ++i)
    flipped.covariance[i][3] = flipped.covariance[3][i] = -covariance[i][3];
  return flipped;
}

std::array<double, 2> Gaussian::symplectic_eigenvalues() const {
  // With covariance = L L^T they are the singular values of the antisymmetric L^T Omega L, and so
  // the sum and difference of the sizes of its self-dual and anti-self-dual parts. The usual
  // formula from determinants loses half the digits where the two are equal.
  Covariance root{};
  long double determinant_root = 1;
  for (int i = 0; i < 4; ++i) {
    for (int j = 0; j <= i; ++j) {
      long double rest = covariance[i][j];
      for (int k = 0; k < j; ++k) rest -= root[i][k] * root[j][k];
      if (i == j && rest <= 0) return {0, 0};
      root[i][j] = i == j ? std::sqrt(rest) : rest / root[j][j];
    }
    determinant_root *= root[i][i];
  }
  const auto form = [&](int i, int j) {
    return root[0][i] * root[1][j] - root[1][i] * root[0][j] + root[2][i] * root[3][j] -
           root[3][i] * root[2][j];
  };
  long double larger = 0;
  for (const long double sign : {1, -1}) {
    const long double x = form(0, 1) + sign * form(2, 3);
    const long double y = form(0, 2) - sign * form(1, 3);
    const long double z = form(0, 3) + sign * form(1, 2);
    larger += std::sqrt(x * x + y * y + z * z) / 2;
  }
  return {static_cast<double>(determinant_root / larger), static_cast<double>(larger)};
}

double Gaussian::uncertainty() const {
  const auto size = static_cast<double>(covariance[0][0] + covariance[1][1] + covariance[2][2] +
                                        covariance[3][3]);
  // The condition number is at most size^2, and much less for a very mixed state.
  const double least = std::max(1.0, symplectic_eigenvalues()[0]);
  return 4 * (epsilon + flaw) + 2 * rounding * std::pow(size / least, 2);
}

double gaussian_moment(std::array<double, 2> nu, int order) {
  double moment = 1;
  for (const double eigenvalue : nu) {
    // ((nu + 1)^n - (nu - 1)^n) / 2^n as a sum of positive terms.
    double sum = 0, term = std::ldexp(order * std::pow(eigenvalue, order - 1), 1 - order);
    for (int k = 1; k <= order; k += 2) {
      sum += term;
      term *= (order - k) * (order - k - 1.0) / ((k + 1) * (k + 2) * eigenvalue * eigenvalue);
    }
    moment /= sum;
  }
  return moment;
}

Bounded gaussian_negativity(const Gaussian& transposed) {
  const double least = transposed.symplectic_eigenvalues()[0];
  const double error = transposed.transposed().uncertainty() / least;
  const double value = (1 / least - 1) / 2;
  return {value > error ? value : 0, error};
}

template <class Real>
Complex gaussian_trace(std::span<const Gaussian* const> factors) {
  // The Gaussian integral over the characteristic functions of all factors but the last. The real
  // part of its matrix is positive, so each pivot's principal root is on the right branch.
  using Wide = std::complex<Real>;
  const Gaussian& last = *factors.back();
  const std::size_t size = 4 * (factors.size() - 1);
  static thread_local std::vector<Wide> space;
  space.resize(size * (size + 1));
  Wide *form = space.data(), *shift = form + size * size;
  for (std::size_t row = 0; row < size; ++row) {
    const Gaussian& own = *factors[row / 4];
    const std::size_t i = row % 4;
    shift[row] = own.mean[i] - last.mean[i];
    for (std::size_t column = row; column < size; ++column) {
      const std::size_t j = column % 4;
      const Real commutator = (i ^ 1) != j ? 0 : i < j ? 1 : -1;
      form[row * size + column] =
          row / 4 == column / 4
              ? Wide(static_cast<Real>(own.covariance[i][j] + last.covariance[i][j]))
              : Wide(static_cast<Real>(last.covariance[i][j]), commutator);
    }
  }
  Wide prefactor = 1, exponent = 0, waiting = 1;
  for (std::size_t k = 0; k < size; ++k) {
    const Wide pivot = form[k * size + k];
    const Wide inverse =
        std::conj(pivot) / (pivot.real() * pivot.real() + pivot.imag() * pivot.imag());
    // Two such numbers still multiply to within the principal branch.
    if (k % 2 == 1) prefactor = times(prefactor, Real{2} * std::sqrt(times(waiting, inverse)));
    waiting = inverse;
    exponent -= times(times(shift[k], shift[k]), inverse);
    for (std::size_t row = k + 1; row < size; ++row) {
      const Wide factor = times(form[k * size + row], inverse);
      if (factor == Wide()) continue;
      shift[row] -= times(factor, shift[k]);
      for (std::size_t column = row; column < size; ++column)
        form[row * size + column] -= times(factor, form[k * size + column]);
    }
  }
  return exponent == Wide() ? Complex(prefactor) : Complex(prefactor) * std::exp(Complex(exponent));
}

template Complex gaussian_trace<double>(std::span<const Gaussian* const>);
template Complex gaussian_trace<long double>(std::span<const Gaussian* const>);

}  // namespace ptm
