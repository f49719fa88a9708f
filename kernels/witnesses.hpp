#pragma once

// The witnesses of the moments (arXiv:2504.15831, Sec. II), for a lane type D of doubles.

#include "kernels/elementary.hpp"
#include "kernels/scalar_lanes.hpp"

namespace ptm::kernels {

inline constexpr double double_epsilon = 0x1p-52;

template <class D>
PTM_INLINE Real<D> absolute(Real<D> value) {
  return D::from_bits(D::bits(value) & D::word(0x7FFF'FFFF'FFFF'FFFF));
}

template <class D = ScalarDoubles>
PTM_INLINE Real<D> positive_part(Real<D> value) {
  return D::keep(D::less(D::real(0), value), value);
}

template <class D = ScalarDoubles>
PTM_INLINE Real<D> linear_bound(Real<D> p2) {
  return (D::real(3) * p2 - D::real(1)) * D::real(0.5);
}

/// The least p3 of a state with a positive partial transpose.
template <class D = ScalarDoubles>
PTM_INLINE Real<D> optimal_bound(Real<D> p2) {
  const Real<D> one = D::real(1), tiny = D::real(1e-15);
  const auto mixed = D::less(p2, D::real(0.5));
  if (!D::any(mixed)) return linear_bound<D>(p2);
  // The least spectrum has `full` equal eigenvalues and one smaller one.
  const Real<D> full = D::floor(one / D::max(D::min(p2, one), tiny)), more = full + one;
  const Real<D> root = D::sqrt(positive_part<D>(full * D::fms(p2, more, one)));
  const Real<D> large = (full + root) / (full * more), small = (one - root) / more;
  // For a tiny p2, floor(1 / p2) is inexact, and p2^2 is the bound to relative order p2.
  const Real<D> least = D::select(D::less(p2, tiny), positive_part<D>(p2) * positive_part<D>(p2),
                                  full * large * large * large + small * small * small);
  return D::select(mixed, least, linear_bound<D>(p2));
}

/// Returns the largest 1 - p3 of a PPT state whose 1 - p2 is `impurity`.
PTM_INLINE double p3_deficit(double impurity) {
  return impurity <= 0.5 ? 1.5 * impurity : 1 - optimal_bound(1 - impurity);
}

/// An upper bound on the binomial deviance of a count that is `excess` away from `due`.
PTM_INLINE double deviance_bound(double excess, double due, double trials) {
  return 2 * excess * excess * trials / (due * (trials - due));
}

/// The variance of one run's outcome at order 2.
template <class D = ScalarDoubles>
PTM_INLINE Real<D> second_order_variance(Real<D> p2) {
  return positive_part<D>((D::real(1) - p2) * (D::real(1) + p2));
}

/// p3 - p2^2 without bias, from more than one run at order 2.
template <class D = ScalarDoubles>
PTM_INLINE Real<D> unbiased_quadratic(Real<D> p2, Real<D> p3, double runs2) {
  return p3 - p2 * p2 + second_order_variance<D>(p2) / D::real(runs2 - 1);
}

/// A value, and a bound on the effect that rounding and the errors of the moments have on it.
template <class D>
struct BoundedLanes {
  Real<D> value, error;
};

/// The linear, quadratic and optimal witness, with their errors.
template <class D>
struct ThirdOrderLanes {
  static constexpr int count = 3, quadratic = 1;
  Real<D> values[count], errors[count];

  PTM_INLINE ThirdOrderLanes(Real<D> p2, Real<D> p2_error, Real<D> p3, Real<D> p3_error)
      : values{p3 - linear_bound<D>(p2), p3 - p2 * p2, p3 - optimal_bound<D>(p2)} {
    const Real<D> purity = absolute<D>(p2) + p2_error, epsilon = D::real(double_epsilon);
    const Real<D> own_error = p3_error + epsilon * (absolute<D>(p3) + D::real(2) * purity * purity);
    errors[0] = own_error + D::real(1.5) * p2_error + epsilon;
    errors[1] = own_error + D::real(2) * purity * p2_error;
    // The bound's slope is 3/2 times the sum of the two eigenvalues of its spectrum.
    errors[2] = own_error + D::min(D::real(6) * purity, D::real(1.5)) * p2_error;
  }
};
using ThirdOrderWitnesses = ThirdOrderLanes<ScalarDoubles>;

/// Gives the elementary symmetric polynomials e_0 to e_top of the spectrum by Newton's identities.
/// From e_4 on, they are the Descartes witnesses. `moments[n]` is p_n, from n = 1 on.
template <class D>
PTM_INLINE void symmetric_polynomials(const BoundedLanes<D>* moments, int top,
                                      BoundedLanes<D>* polynomials) {
  polynomials[0] = {D::real(1), D::real(0)};
  for (int n = 1; n <= top; ++n) {
    Real<D> sum = D::real(0), error = D::real(0);
    for (int j = 1; j <= n; ++j) {
      const BoundedLanes<D>&lower = polynomials[n - j], &moment = moments[j];
      const Real<D> size = absolute<D>(moment.value);
      sum = sum + D::real(j % 2 == 1 ? 1 : -1) * lower.value * moment.value;
      error =
          error + (lower.error * (size + moment.error) +
                   absolute<D>(lower.value) * (moment.error + D::real(n * double_epsilon) * size));
    }
    polynomials[n] = {sum / D::real(n), error / D::real(n)};
  }
}

/// The least eigenvalue of the Hankel matrix of p_1 to p_order, for moments that lie between -1 and
/// 1 and err only by rounding. It takes Jacobi's rotations, each of which clears one entry.
/// `matrix` is space for (order + 1)^2 / 4 numbers.
template <class D>
PTM_INLINE BoundedLanes<D> least_hankel_eigenvalue(const BoundedLanes<D>* moments, int order,
                                                   Real<D>* matrix) {
  constexpr int max_sweeps = 30;
  const int size = (order + 1) / 2;
  const Real<D> zero = D::real(0), one = D::real(1), negligible = D::real(double_epsilon / 16);
  for (int i = 0; i < size; ++i) {
    for (int j = i; j < size; ++j) matrix[i * size + j] = moments[i + j + 1].value;
  }
  bool rotated = true;
  for (int sweep = 0; sweep < max_sweeps && rotated; ++sweep) {
    rotated = false;
    for (int p = 0; p < size; ++p) {
      for (int q = p + 1; q < size; ++q) {
        const Real<D> entry = matrix[p * size + q];
        const Real<D> gap = (matrix[q * size + q] - matrix[p * size + p]) * D::real(0.5);
        // An entry moves an eigenvalue by about its square over the gap. A lane that needs no
        // rotation gets the identity, so that it does not feel its neighbours.
        const auto matters = D::less(negligible * (absolute<D>(gap) + negligible), entry * entry);
        if (!D::any(matters)) continue;
        rotated = true;
        const Real<D> root = D::sqrt(D::fma(gap, gap, entry * entry));
        const Real<D> tangent = D::keep(
            matters,
            entry / D::select(matters, D::select(D::less(gap, zero), gap - root, gap + root), one));
        const Real<D> cosine = one / D::sqrt(D::fma(tangent, tangent, one));
        const Real<D> sine = tangent * cosine;
        matrix[p * size + p] = matrix[p * size + p] - tangent * entry;
        matrix[q * size + q] = matrix[q * size + q] + tangent * entry;
        matrix[p * size + q] = D::select(matters, zero, entry);
        for (int k = 0; k < size; ++k) {
          if (k == p || k == q) continue;
          Real<D>& with_p = matrix[k < p ? k * size + p : p * size + k];
          Real<D>& with_q = matrix[k < q ? k * size + q : q * size + k];
          const Real<D> before = with_p;
          with_p = D::fms(cosine, before, sine * with_q);
          with_q = D::fma(sine, before, cosine * with_q);
        }
      }
    }
  }
  Real<D> least = matrix[0];
  for (int i = 1; i < size; ++i) least = D::min(least, matrix[i * size + i]);
  return {least, D::real(4 * size * size * double_epsilon)};
}

}  // namespace ptm::kernels
