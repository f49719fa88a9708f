#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>

#include "kernels/normal_table.hpp"
#include "kernels/portability.hpp"

namespace ptm::kernels {

/// `normal_table` by octave, so that a GPU fetches a polynomial in two loads.
struct NormalOctaves {
  struct alignas(16) Four {
    float coefficients[normal_degree];
  };
  struct alignas(32) Octave {
    Four lower;
    float highest;
  };
  Octave octaves[normal_octaves];
};

PTM_TABLE NormalOctaves normal_by_octave = [] {
  NormalOctaves table{};
  for (int octave = 0; octave < normal_octaves; ++octave) {
    for (int power = 0; power < normal_degree; ++power)
      table.octaves[octave].lower.coefficients[power] = normal_table[power][octave];
    table.octaves[octave].highest = normal_table[normal_degree][octave];
  }
  return table;
}();

/// What the lane types of a GPU thread and of the portable CPU path share. The kernels use only
/// their operations and +, -, * and /, all correctly rounded, so every lane type gives equal bits.
template <class Number, class Bits>
struct ScalarOperations {
  using Real = Number;
  using Word = Bits;
  using Mask = bool;

  static PTM_INLINE Real real(Real value) { return value; }
  static PTM_INLINE Word word(Word value) { return value; }

  static PTM_INLINE Real fma(Real a, Real b, Real c) { return std::fma(a, b, c); }
  static PTM_INLINE Real fms(Real a, Real b, Real c) { return std::fma(a, b, -c); }
  static PTM_INLINE Real sqrt(Real a) { return std::sqrt(a); }
  static PTM_INLINE Real floor(Real a) { return std::floor(a); }
#ifdef __CUDA_ARCH__
  static PTM_INLINE Real min(Real a, Real b) { return std::fmin(a, b); }
  static PTM_INLINE Real max(Real a, Real b) { return std::fmax(a, b); }
#else
  static PTM_INLINE Real min(Real a, Real b) { return a < b ? a : b; }
  static PTM_INLINE Real max(Real a, Real b) { return a > b ? a : b; }
#endif

  static PTM_INLINE Mask less(Real a, Real b) { return a < b; }
  static PTM_INLINE Mask equal(Real a, Real b) { return a == b; }
  static PTM_INLINE Mask both(Mask a, Mask b) { return a && b; }
  static PTM_INLINE Mask either(Mask a, Mask b) { return a || b; }
  static PTM_INLINE Mask unless(Mask a, Mask b) { return a && !b; }
  /// These test all lanes at once. Use them only to skip work whose result no lane takes.
  static PTM_INLINE bool any(Mask mask) { return mask; }
  static PTM_INLINE bool all(Mask mask) { return mask; }
  static PTM_INLINE Real select(Mask mask, Real yes, Real no) { return mask ? yes : no; }
  static PTM_INLINE Real keep(Mask mask, Real yes) { return mask ? yes : 0; }

  static PTM_INLINE Word bits(Real a) {
    Word result = 0;
    memcpy(&result, &a, sizeof result);
    return result;
  }
  static PTM_INLINE Real from_bits(Word a) {
    Real result = 0;
    memcpy(&result, &a, sizeof result);
    return result;
  }
  template <int places>
  static PTM_INLINE Word shift_left(Word a) {
    return a << places;
  }
  template <int places>
  static PTM_INLINE Word shift_right(Word a) {
    return a >> places;
  }
};

using ScalarDoubles = ScalarOperations<double, std::uint64_t>;

struct ScalarLanes : ScalarOperations<float, std::uint32_t> {
  /// `value` where the word, as a signed number, is at most `limit`; else 0.
  static PTM_INLINE Word if_at_most(Word a, std::int32_t limit, Word value) {
    return static_cast<std::int32_t>(a) <= limit ? value : 0;
  }

  /// The nearest float to the word read as a signed number.
  static PTM_INLINE Real signed_value(Word a) {
    return static_cast<float>(static_cast<std::int32_t>(a));
  }

  /// The column of `normal_table` for the exponent of `tail`.
  static PTM_INLINE void normal_coefficients(Real tail, Real (&coefficients)[normal_degree + 1]) {
    const NormalOctaves::Octave& octave =
        normal_by_octave.octaves[(bits(tail) >> 23) % normal_octaves];
    const NormalOctaves::Four lower = octave.lower;
    PTM_UNROLL
    for (int power = 0; power < normal_degree; ++power)
      coefficients[power] = lower.coefficients[power];
    coefficients[normal_degree] = octave.highest;
  }
};

}  // namespace ptm::kernels
