#pragma once

// Philox4x32-10 (Salmon et al., SC11), word for word the generator of cuRAND.

#include <cstdint>

#include "kernels/plans.hpp"
#include "kernels/portability.hpp"

namespace ptm::kernels {

inline constexpr int philox_rounds = 10;
inline constexpr std::uint32_t philox_multiplier_x = 0xD2511F53;
inline constexpr std::uint32_t philox_multiplier_z = 0xCD9E8D57;
inline constexpr std::uint32_t philox_key_step_0 = 0x9E3779B9;
inline constexpr std::uint32_t philox_key_step_1 = 0xBB67AE85;

struct Block {
  std::uint32_t x, y, z, w;

  /// Two runs share a block, and these give the first and second word of the even or the odd one.
  [[nodiscard]] PTM_INLINE std::uint32_t first(bool odd) const { return odd ? x : y; }
  [[nodiscard]] PTM_INLINE std::uint32_t second(bool odd) const { return odd ? z : w; }
  /// Returns (x, y) or (z, w) as one 64-bit word.
  [[nodiscard]] PTM_INLINE std::uint64_t wide(bool later) const {
    return std::uint64_t{later ? z : x} << 32 | (later ? w : y);
  }
  [[nodiscard]] PTM_INLINE std::uint32_t word(int i) const {
    return i < 2 ? first(i == 0) : second(i == 2);
  }
};

PTM_INLINE Block philox_counter(const Stream& stream, std::uint64_t index, std::uint32_t block) {
  return {static_cast<std::uint32_t>(index), block, static_cast<std::uint32_t>(index >> 32),
          stream.id};
}

struct Philox {
  static PTM_INLINE Block block(const Stream& stream, std::uint64_t index, std::uint32_t number) {
    Block state = philox_counter(stream, index, number);
    PTM_UNROLL
    for (std::uint32_t round = 0; round < philox_rounds; ++round) {
      const std::uint64_t from_x = std::uint64_t{philox_multiplier_x} * state.x;
      const std::uint64_t from_z = std::uint64_t{philox_multiplier_z} * state.z;
      state = {static_cast<std::uint32_t>(from_z >> 32) ^ state.y ^
                   (stream.key[0] + round * philox_key_step_0),
               static_cast<std::uint32_t>(from_z),
               static_cast<std::uint32_t>(from_x >> 32) ^ state.w ^
                   (stream.key[1] + round * philox_key_step_1),
               static_cast<std::uint32_t>(from_x)};
    }
    return state;
  }
};

}  // namespace ptm::kernels
