#pragma once

#include <complex>
#include <cstdint>
#include <limits>

#include "ptm/numbers.hpp"

namespace ptm {

using Complex = std::complex<double>;

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// The product without std::complex's care for infinities, which keeps loops from vectorising.
template <class Real>
std::complex<Real> times(std::complex<Real> a, std::complex<Real> b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// A fixed, irregular weight in [-1, 1) for each key. Sums with such weights fingerprint an array.
inline double scrambled_weight(std::uint64_t key) {
  key = (key ^ (key >> 31) ^ 0x9E3779B97F4A7C15) * 0xBF58476D1CE4E5B9;
  key = (key ^ (key >> 29)) * 0x94D049BB133111EB;
  return static_cast<double>(static_cast<std::int64_t>(key ^ (key >> 32))) * 0x1p-63;
}

}  // namespace ptm
