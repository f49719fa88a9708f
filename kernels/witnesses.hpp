#pragma once

// The estimators and witnesses of orders 2 and 3 (arXiv:2504.15831, Sec. II B), for host and GPU.

#include <cmath>
#include <cstdint>

#include "kernels/portability.hpp"

namespace ptm::kernels {

inline constexpr double double_epsilon = 0x1p-52;

/// Estimates p_n = (n f - 1) / (n - 1) for n = 2 or 3, where f = zeros / runs is class 0's share.
PTM_INLINE double low_order_moment(int order, std::int64_t zeros, std::int64_t runs) {
  return static_cast<double>(order * zeros - runs) / static_cast<double>((order - 1) * runs);
}

PTM_INLINE double positive_part(double value) { return value > 0 ? value : 0; }

PTM_INLINE double linear_bound(double p2) { return (3 * p2 - 1) / 2; }

/// The least p3 of a state with a positive partial transpose.
PTM_INLINE double optimal_bound(double p2) {
  if (p2 <= 0) return 0;
  if (p2 >= 0.5) return linear_bound(p2);
  if (p2 < 1e-15) return p2 * p2;  // the bound to relative order p2, where floor(1/p2) is inexact
  // The least spectrum has `full` equal eigenvalues and one smaller one.
  const double full = ::floor(1 / p2);
  const double root = ::sqrt(positive_part(full * ::fma(p2, full + 1, -1.0)));
  const double large = (full + root) / (full * (full + 1));
  const double small = (1 - root) / (full + 1);
  return full * large * large * large + small * small * small;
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
PTM_INLINE double second_order_variance(double p2) { return positive_part((1 - p2) * (1 + p2)); }

/// p3 - p2^2 without bias, from more than one run at order 2.
PTM_INLINE double unbiased_quadratic(double p2, double p3, double runs2) {
  return p3 - p2 * p2 + second_order_variance(p2) / (runs2 - 1);
}

/// The linear, quadratic and optimal witness. Each error bounds the effect of the moments' errors
/// and of rounding.
struct ThirdOrderWitnesses {
  static constexpr int count = 3, quadratic = 1;

  double values[count], errors[count];

  PTM_INLINE ThirdOrderWitnesses(double p2, double p2_error, double p3, double p3_error)
      : values{p3 - linear_bound(p2), p3 - p2 * p2, p3 - optimal_bound(p2)} {
    const double purity = ::fabs(p2) + p2_error;
    const double own_error = p3_error + double_epsilon * (::fabs(p3) + 2 * purity * purity);
    errors[0] = own_error + 1.5 * p2_error + double_epsilon;
    errors[1] = own_error + 2 * purity * p2_error;
    // The bound's slope is 3/2 times the sum of the two eigenvalues of its spectrum.
    errors[2] = own_error + (6 * purity < 1.5 ? 6 * purity : 1.5) * p2_error;
  }
};

}  // namespace ptm::kernels
