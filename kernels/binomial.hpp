#pragma once

// Exact binomial draws for up to 1e15 trials, for a lane type D of doubles.
//
// An attempt takes two uniform numbers. From a mean of 10 on it is the transformed rejection with
// squeeze of W. Hörmann, J. Stat. Comput. Simul. 46, 101 (1993); below that, inversion.
// `rare` is the probability of the rarer outcome, whose count is drawn.

#include "kernels/logarithm.hpp"

namespace ptm::kernels {

inline constexpr double least_rejection_mean = 10;
/// An attempt that gives no count returns this.
inline constexpr double no_count = -1;

/// Makes a uniform number in (0, 1) from the word's upper 52 bits.
template <class D>
PTM_INLINE Real<D> open_uniform(Word<D> word) {
  return D::from_bits(D::template shift_right<12>(word) | D::bits(D::real(1))) -
         D::real(1 - 0x1p-53);
}

/// The count that a uniform number proposes. `a` and `b` shape the hat, as in Hörmann's paper.
template <class D>
struct Proposal {
  Real<D> spread, a, b, from_end, mode, count;

  PTM_INLINE Proposal(Real<D> trials, Real<D> rare, Real<D> u)
      : spread(D::sqrt(trials * rare * (D::real(1) - rare))),
        from_end(D::min(u, D::real(1) - u)),
        mode(D::floor(D::fma(trials, rare, rare))) {
    b = D::fma(spread, D::real(2.53), D::real(1.15));
    a = D::fma(b, D::real(0.0248), D::fma(rare, D::real(0.01), D::real(-0.0873)));
    // Counted from the mode, since a double near 1e15 has only three bits after the point.
    const Real<D> centre = D::fma(trials, rare, D::real(0) - mode) + D::real(0.5);
    count = mode + D::floor(D::fma((a + a) / from_end + b, u - D::real(0.5), centre));
  }
};

/// ln k! less Stirling's (k + 1/2) ln(k + 1) - (k + 1) + ln(2 pi) / 2, from 1 / (k + 1).
template <class D>
PTM_INLINE Real<D> stirling_remainder(Real<D> k, Real<D> inverse) {
  const Real<D> square = inverse * inverse;
  Real<D> series = D::fma(square, D::real(1.0 / 1188), D::real(-1.0 / 1680));
  series = D::fma(series, square, D::real(1.0 / 1260));
  series = D::fma(series, square, D::real(-1.0 / 360));
  Real<D> remainder = D::fma(series, square, D::real(1.0 / 12)) * inverse;
  constexpr int listed = 10;
  if (!D::any(D::less(k, D::real(listed)))) return remainder;
  constexpr double remainders[listed] = {
      0.08106146679532726,  0.0413406959554093,   0.02767792568499834, 0.020790672103765093,
      0.016644691189821193, 0.013876128823070748, 0.01189670994589177, 0.010411265261972096,
      0.009255462182712733, 0.00833056343336287};
  PTM_UNROLL
  for (int i = listed - 1; i >= 0; --i)
    remainder = D::select(D::less(k, D::real(i + 1)), D::real(remainders[i]), remainder);
  return remainder;
}

/// Adds the Stirling remainders of k! and (trials - k)!.
template <class D>
PTM_INLINE Real<D> stirling_remainders(Real<D> trials, Real<D> k) {
  const Real<D> one = D::real(1), others = trials - k;
  const Real<D> inverse = one / ((k + one) * (others + one));
  return stirling_remainder<D>(k, inverse * (others + one)) +
         stirling_remainder<D>(others, inverse * (k + one));
}

/// ln(P(k) / P(mode)). No term is much larger than |k - mode|, so that little cancels.
template <class D>
PTM_INLINE Real<D> log_probability_ratio(Real<D> trials, Real<D> rare, Real<D> mode, Real<D> k) {
  const Real<D> one = D::real(1), half = D::real(0.5);
  const Real<D> above_k = trials - k + one, above_mode = trials - mode + one;
  const Real<D> tilt = (k - mode) * log_ratio<D>(rare * above_mode, (one - rare) * (mode + one));
  return (tilt - (k + half) * log_ratio<D>(k + one, mode + one) -
          (above_k - half) * log_ratio<D>(above_k, above_mode)) +
         (stirling_remainders<D>(trials, mode) - stirling_remainders<D>(trials, k));
}

/// The count if the squeeze accepts it, as in about three attempts of four; else `no_count`.
template <class D>
PTM_INLINE Real<D> squeezed_count(Real<D> trials, Real<D> rare, Real<D> u, Real<D> v) {
  const Proposal<D> proposal(trials, rare, u);
  const auto inside = D::both(D::less(D::real(0.07), proposal.from_end),
                              D::less(D::real(4.2), (D::real(0.92) - v) * proposal.b));
  return D::select(D::unless(inside, D::less(trials * rare, D::real(least_rejection_mean))),
                   proposal.count, D::real(no_count));
}

template <class D>
PTM_INLINE Real<D> accepted_count(Real<D> trials, Real<D> rare, Real<D> u, Real<D> v) {
  const Proposal<D> proposal(trials, rare, u);
  const Real<D> b = proposal.b, end_square = proposal.from_end * proposal.from_end;
  const auto outside =
      D::either(D::less(proposal.count, D::real(0)), D::less(trials, proposal.count));
  const Real<D> height =
      log_ratio<D>(v * D::fma(b, D::real(2.83), D::real(5.1)) * proposal.spread * end_square,
                   b * D::fma(b, end_square, proposal.a));
  const Real<D> limit = log_probability_ratio<D>(trials, rare, proposal.mode,
                                                 D::select(outside, proposal.mode, proposal.count));
  return D::select(D::unless(D::less(height, limit), outside), proposal.count, D::real(no_count));
}

/// Inverts the distribution function at `u`, for a mean below 10. Returns `no_count` where rounding
/// leaves `u` above the sum of all terms.
template <class D>
PTM_INLINE Real<D> inverted_count(Real<D> trials, Real<D> rare, Real<D> u) {
  // Higher counts have a probability below 1e-30.
  constexpr int highest = 64;
  const Real<D> zero = D::real(0), odds = rare / (D::real(1) - rare);
  // A count of 0 is at least as likely as 1 - mean, which settles most draws of a rare category.
  if (D::all(D::less(u, D::real(1 - 1e-12) - trials * rare))) return zero;
  Real<D> term = exponential<D>(trials * log_complement<D>(rare)), left = u - term, count = zero;
  auto searching = D::less(zero, left);
  for (int next = 1; next <= highest && D::any(searching); ++next) {
    const Real<D> ratio = odds * (trials - D::real(next - 1)) * D::real(1.0 / next);
    term = D::select(searching, term * ratio, zero);
    count = D::select(searching, D::real(next), count);
    left = left - term;
    searching = D::less(zero, left);
  }
  return D::select(searching, D::real(no_count), count);
}

/// Finishes an attempt that the squeeze did not accept. `no_count` asks for another attempt.
template <class D>
PTM_INLINE Real<D> tested_count(Real<D> trials, Real<D> rare, Real<D> u, Real<D> v) {
  const auto small = D::less(trials * rare, D::real(least_rejection_mean));
  Real<D> count = D::real(no_count);
  if (!D::all(small)) count = accepted_count<D>(trials, rare, u, v);
  if (!D::any(small)) return count;
  return D::select(small, inverted_count<D>(trials, D::select(small, rare, D::real(0)), u), count);
}

}  // namespace ptm::kernels
