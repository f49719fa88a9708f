#pragma once

// The instructions of PTX for which C++ has no operator of the same meaning.

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <type_traits>

#include "cuda/ptx/fault.hpp"

namespace ptx {

template <class T>
inline constexpr std::uint32_t width = 8 * sizeof(T);

/// `mul.hi`
template <class T>
T high_product(T a, T b) {
  __extension__ using Wide = std::conditional_t<std::is_signed_v<T>, __int128, unsigned __int128>;
  return static_cast<T>(Wide{a} * b >> width<T>);
}

/// `div` and `rem` leave the result of a division by zero to the machine.
template <class T>
T divisor(T value) {
  if (value == 0) throw Fault("division by zero");
  return value;
}

/// `add.cc` and `addc.cc`. The carry is that of unsigned numbers, whatever the type.
inline std::uint64_t add_with_carry(std::uint64_t a, std::uint64_t b, bool carry_in,
                                    bool& carry_out) {
  const std::uint64_t sum = a + b + carry_in;
  carry_out = carry_in ? sum <= a : sum < a;
  return sum;
}

/// `shl` and `shr` take an amount beyond the width as the width.
template <class T>
T shift_left(T value, std::uint32_t amount) {
  return amount < width<T> ? value << amount : 0;
}

template <class T>
T shift_right(T value, std::uint32_t amount) {
  return amount < width<T> ? value >> amount : value >> (width<T> - 1) >> 1;
}

/// `bfind.shiftamt`
template <class T>
std::uint32_t shift_to_top(T value) {
  return value == 0 ? ~0U : std::countl_zero(value);
}

/// `brev`
inline std::uint32_t reverse_bits(std::uint32_t value) {
  value = (value & 0x55555555) << 1 | (value >> 1 & 0x55555555);
  value = (value & 0x33333333) << 2 | (value >> 2 & 0x33333333);
  return __builtin_bswap32((value & 0x0F0F0F0F) << 4 | (value >> 4 & 0x0F0F0F0F));
}

/// `bfe` of unsigned numbers. Like `bfi`, it uses only the low byte of the start and the length.
template <class T>
T extract_bits(T value, std::uint32_t start, std::uint32_t length) {
  return shift_right(value, start & 0xFF) & ~shift_left(~T{0}, length & 0xFF);
}

/// `bfi`
template <class T>
T insert_bits(T field, T into, std::uint32_t start, std::uint32_t length) {
  const T mask = shift_left(~shift_left(~T{0}, length & 0xFF), start & 0xFF);
  return (into & ~mask) | (shift_left(field, start & 0xFF) & mask);
}

/// `prmt`. Each half byte of `selectors` picks a byte, and its top bit asks for that byte's sign.
inline std::uint32_t permute(std::uint32_t low, std::uint32_t high, std::uint32_t selectors) {
  const std::uint64_t bytes = std::uint64_t{high} << 32 | low;
  std::uint32_t result = 0;
  for (int place = 0; place < 32; place += 8, selectors >>= 4) {
    const std::uint32_t byte = bytes >> 8 * (selectors & 7) & 0xFF;
    result |= ((selectors & 8) == 0 ? byte : byte < 0x80 ? 0 : 0xFF) << place;
  }
  return result;
}

/// `min` and `max` prefer a number to a NaN, and put -0 below +0.
template <class Real>
Real minimum(Real a, Real b) {
  return a < b || std::isnan(b) || (a == b && std::signbit(a)) ? a : b;
}

template <class Real>
Real maximum(Real a, Real b) {
  return -minimum(-a, -b);
}

/// `cvt.sat` clamps to [0, 1], and makes a NaN +0.
template <class Real>
Real saturate(Real value) {
  return value > 1 ? 1 : value > 0 ? value : 0;
}

/// `cvt.rzi` clamps to the range. A NaN gives 0 if both types have 32 bits, and else the top bit.
template <class Whole, class Real>
Whole truncate(Real value) {
  using Limits = std::numeric_limits<Whole>;
  if (std::isnan(value))
    return width<Whole> == 32 && width<Real> == 32 ? 0 : Whole{1} << (width<Whole> - 1);
  if (value <= static_cast<Real>(Limits::min())) return Limits::min();
  return value >= static_cast<Real>(Limits::max()) ? Limits::max() : static_cast<Whole>(value);
}

}  // namespace ptx
