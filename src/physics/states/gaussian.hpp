#pragma once

#include <array>
#include <span>

#include "base/math/numbers.hpp"

namespace ptm {

/// A Gaussian state in the order x_A, p_A, x_B, p_B, with [x, p] = i and the vacuum's covariance
/// the identity. Squeezing r makes determinants cancel by e^(4r), hence the long doubles.
struct Gaussian {
  using Covariance = std::array<std::array<long double, 4>, 4>;

  Covariance covariance{};
  std::array<double, 4> mean{};
  /// The relative rounding of the entries as they were given.
  double rounding = std::numeric_limits<long double>::epsilon();
  /// How far the state as it was given fell short of the uncertainty principle.
  double flaw = 0;

  /// Thermal states of `thermal` photons each, behind exp[r(ab - a^+ b^+)].
  static Gaussian squeezed_thermal(long double squeezing, long double thermal);

  [[nodiscard]] Gaussian after_loss(double tau_a, double tau_b) const;
  /// Returns the state with this many thermal photons added to Alice's mode and to Bob's.
  [[nodiscard]] Gaussian with_added(std::array<double, 2> photons) const;
  /// Returns the partial transpose, in which Bob's momentum is reversed.
  [[nodiscard]] Gaussian transposed() const;
  /// The symplectic eigenvalues ascend. Both are 0 if the covariance is not positive definite.
  [[nodiscard]] std::array<double, 2> symplectic_eigenvalues() const;
  /// Bounds the relative error of the symplectic eigenvalues.
  [[nodiscard]] double uncertainty() const;
  [[nodiscard]] bool pure() const {
    return symplectic_eigenvalues()[1] <= 1 + uncertainty() - 4 * flaw;
  }
};

/// Returns Tr rho^n = prod 2^n / ((nu + 1)^n - (nu - 1)^n), over the symplectic eigenvalues nu.
double gaussian_moment(std::array<double, 2> nu, int order);

/// Returns the negativity max(0, (1/nu - 1) / 2), from the partial transpose's least symplectic nu.
Bounded gaussian_negativity(const Gaussian& transposed);

/// Tr(factors[0] factors[1] ...), worked out in double or in long double.
template <class Real = long double>
Complex gaussian_trace(std::span<const Gaussian* const> factors);

}  // namespace ptm
