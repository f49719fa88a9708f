#pragma once

// Highway vectors as a lane type. Include it through simd_target.hpp.

#include "kernels/normal_table.hpp"
#include "kernels/philox.hpp"

namespace ptm::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// The operations of `ScalarOperations`, on vectors.
template <class Number, class Bits>
struct SimdOperations {
  using Reals = hn::ScalableTag<Number>;
  using Words = hn::ScalableTag<Bits>;
  using Real = hn::Vec<Reals>;
  using Word = hn::Vec<Words>;
  using Mask = hn::Mask<Reals>;
  static constexpr int count = HWY_MAX_BYTES / sizeof(Number);

  static PTM_INLINE Real real(Number value) { return hn::Set(Reals(), value); }
  static PTM_INLINE Word word(Bits value) { return hn::Set(Words(), value); }
  static PTM_INLINE Real load(const Number* aligned) { return hn::Load(Reals(), aligned); }
  static PTM_INLINE void store(Real a, Number* aligned) { hn::Store(a, Reals(), aligned); }

  static PTM_INLINE Real fma(Real a, Real b, Real c) { return hn::MulAdd(a, b, c); }
  static PTM_INLINE Real sqrt(Real a) { return hn::Sqrt(a); }
  static PTM_INLINE Real floor(Real a) { return hn::Floor(a); }
#if HWY_ARCH_X86
  static PTM_INLINE Real fms(Real a, Real b, Real c) { return hn::MulSub(a, b, c); }
  static PTM_INLINE Real min(Real a, Real b) { return hn::Min(a, b); }
  static PTM_INLINE Real max(Real a, Real b) { return hn::Max(a, b); }
#else
  // NEON's own forms treat NaN and the sign of zero differently from the other targets.
  static PTM_INLINE Real fms(Real a, Real b, Real c) { return hn::MulAdd(a, b, hn::Neg(c)); }
  static PTM_INLINE Real min(Real a, Real b) { return hn::IfThenElse(hn::Lt(a, b), a, b); }
  static PTM_INLINE Real max(Real a, Real b) { return hn::IfThenElse(hn::Gt(a, b), a, b); }
#endif

  static PTM_INLINE Mask less(Real a, Real b) { return hn::Lt(a, b); }
  static PTM_INLINE Mask equal(Real a, Real b) { return hn::Eq(a, b); }
  static PTM_INLINE Mask both(Mask a, Mask b) { return hn::And(a, b); }
  static PTM_INLINE Mask either(Mask a, Mask b) { return hn::Or(a, b); }
  static PTM_INLINE Mask unless(Mask a, Mask b) { return hn::AndNot(b, a); }
  static PTM_INLINE bool any(Mask mask) { return !hn::AllFalse(Reals(), mask); }
  static PTM_INLINE bool all(Mask mask) { return hn::AllTrue(Reals(), mask); }
  static PTM_INLINE Real select(Mask mask, Real yes, Real no) {
    return hn::IfThenElse(mask, yes, no);
  }
  static PTM_INLINE Real keep(Mask mask, Real yes) { return hn::IfThenElseZero(mask, yes); }

  static PTM_INLINE Word bits(Real a) { return hn::BitCast(Words(), a); }
  static PTM_INLINE Real from_bits(Word a) { return hn::BitCast(Reals(), a); }
  template <int places>
  static PTM_INLINE Word shift_left(Word a) {
    return hn::ShiftLeft<places>(a);
  }
  template <int places>
  static PTM_INLINE Word shift_right(Word a) {
    return hn::ShiftRight<places>(a);
  }
};

using SimdDoubles = SimdOperations<double, std::uint64_t>;

struct SimdLanes : SimdOperations<float, std::uint32_t> {
  using Integers = hn::ScalableTag<std::int32_t>;

  static PTM_INLINE hn::Vec<Integers> as_signed(Word a) { return hn::BitCast(Integers(), a); }
  static PTM_INLINE Word if_at_most(Word a, std::int32_t limit, Word value) {
    return hn::IfThenZeroElse(
        hn::RebindMask(Words(), hn::Gt(as_signed(a), hn::Set(Integers(), limit))), value);
  }
  static PTM_INLINE Real signed_value(Word a) { return hn::ConvertTo(Reals(), as_signed(a)); }

  /// Sets the bits from `first` on, which is a multiple of `count`. Calls go in ascending order.
  static PTM_INLINE void store_bits(Mask mask, std::uint64_t first, std::uint64_t* bits) {
    std::uint8_t* const byte = reinterpret_cast<std::uint8_t*>(bits) + first / 8;
    if constexpr (count >= 8) {
      hn::StoreMaskBits(Reals(), mask, byte);
    } else {
      std::uint8_t own[8];
      hn::StoreMaskBits(Reals(), mask, own);
      *byte = first % 8 == 0 ? own[0] : static_cast<std::uint8_t>(*byte | own[0] << first % 8);
    }
  }

  // The permutes are intrinsics: they ignore an index's high bits, which Highway does not promise,
  // and Highway 1.0.3 has no look-up across two vectors.
  static PTM_INLINE void normal_coefficients(Real tail, Real (&coefficients)[normal_degree + 1]) {
    const Word octave = shift_right<23>(bits(tail));
#if HWY_TARGET == HWY_AVX3
    PTM_UNROLL
    for (int power = 0; power <= normal_degree; ++power) {
      const float* row = normal_table[power];
      coefficients[power].raw =
          _mm512_permutex2var_ps(_mm512_load_ps(row), octave.raw, _mm512_load_ps(row + count));
    }
#else
#if HWY_TARGET == HWY_AVX2
    // Eight octaves fit one register and serve 97% of the vectors. The subtraction moves just
    // their exponents below 8.
    const Word moved = bits(tail) - word(first_common_exponent << 23);
    if (HWY_LIKELY(_mm256_testz_si256(moved.raw, word(0x7C000000).raw) != 0)) {
      PTM_UNROLL
      for (int power = 0; power <= normal_degree; ++power) {
        coefficients[power].raw =
            _mm256_permutevar8x32_ps(_mm256_load_ps(top_octaves.rows[power]), octave.raw);
      }
      return;
    }
#endif
    PTM_UNROLL
    for (int power = 0; power <= normal_degree; ++power) {
      coefficients[power] = hn::GatherIndex(Reals(), normal_table[power],
                                            as_signed(octave & word(normal_octaves - 1)));
    }
#endif
  }

#if HWY_TARGET == HWY_AVX2
 private:
  static constexpr int first_common_exponent = 127 + 23;
  struct TopOctaves {
    alignas(32) float rows[normal_degree + 1][count];
  };
  static constexpr TopOctaves top_octaves = [] {
    TopOctaves top{};
    for (int power = 0; power <= normal_degree; ++power) {
      for (int biased = first_common_exponent; biased < first_common_exponent + count; ++biased) {
        top.rows[power][biased % count] = normal_table[power][biased % normal_octaves];
      }
    }
    return top;
  }();
#endif
};

}  // namespace ptm::kernels::HWY_NAMESPACE
