#pragma once

// Logarithms and the exponential from correctly rounded operations, for a lane type D of doubles.

#include "kernels/elementary.hpp"

namespace ptm::kernels {

/// ln(a / b) for positive, normal numbers, with a small relative error also where a is close to b.
template <class D>
PTM_INLINE Real<D> log_ratio(Real<D> a, Real<D> b) {
  // The difference of the bit patterns is 2^52 log2(a / b) to within 0.09 octaves.
  const Word<D> nearest_power =
      (D::bits(a) - D::bits(b) + D::word(0x3FF8'0000'0000'0000)) & D::word(0x7FF0'0000'0000'0000);
  const Real<D> octaves =
      D::from_bits(D::template shift_right<52>(nearest_power) | D::bits(D::real(0x1p52))) -
      D::real(0x1p52 + 1023);
  const Real<D> scaled = b * D::from_bits(nearest_power);
  // 2 atanh(s) for |s| <= 0.2, in two halves that do not wait for each other.
  const Real<D> s = (a - scaled) / (a + scaled), square = s * s, fourth = square * square;
  Real<D> even = D::real(2.0 / 21), odd = D::real(2.0 / 19);
  PTM_UNROLL
  for (int power = 17; power > 1; power -= 4) {
    even = D::fma(even, fourth, D::real(2.0 / power));
    odd = D::fma(odd, fourth, D::real(2.0 / (power - 2)));
  }
  const Real<D> series = D::fma(D::fma(even, square, odd), square, D::real(2));
  return D::fma(octaves, D::real(0.6931471805599453), s * series);
}

/// ln(1 - p) for p from 0 to 1/2.
template <class D>
PTM_INLINE Real<D> log_complement(Real<D> p) {
  const Real<D> one = D::real(1), rounded = one - p;
  return log_ratio<D>(rounded, one) - ((rounded - one) + p) / rounded;
}

/// e^x for x from -16 to 0, to 1e-14 of its size.
template <class D>
PTM_INLINE Real<D> exponential(Real<D> x) {
  constexpr int halvings = 5;
  const Real<D> small = x * D::real(1.0 / (1 << halvings));
  Real<D> result = D::real(1);
  PTM_UNROLL
  for (int power = 15; power > 0; --power)
    result = D::fma(result, small * D::real(1.0 / power), D::real(1));
  PTM_UNROLL
  for (int i = 0; i < halvings; ++i) result = result * result;
  return result;
}

}  // namespace ptm::kernels
