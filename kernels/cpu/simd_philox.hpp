#pragma once

// Philox on Highway vectors. Include it through simd_target.hpp.

#include "kernels/cpu/simd_lanes.hpp"

namespace ptm::kernels::HWY_NAMESPACE {

/// Each counter lives in a 64-bit lane, whose upper half the multiplications ignore. The last
/// round's products then are the output as they stand, with one counter's words in two neighbouring
/// 32-bit lanes: a pair of runs.
class SimdPhilox {
 public:
  using Word = SimdLanes::Word;
  static constexpr int counters = SimdLanes::count / 2;

  PTM_INLINE explicit SimdPhilox(const Stream& stream) : id_(SimdLanes::word(stream.id)) {
    for (std::uint32_t round = 0; round < philox_rounds; ++round) {
      keys_[round][0] = SimdLanes::word(stream.key[0] + round * philox_key_step_0);
      keys_[round][1] = SimdLanes::word(stream.key[1] + round * philox_key_step_1);
    }
    const Word upper = narrow(hn::Set(Wide(), std::uint64_t{0xFFFFFFFF} << 32));
    for (Word& key : keys_[philox_rounds - 1]) key = key & upper;
  }

  /// Moves to an index. Its low half must not wrap in the `advance` calls that follow.
  PTM_INLINE void seek(std::uint64_t index) {
    low_ = narrow(hn::Iota(Wide(), index));
    high_ = SimdLanes::word(static_cast<std::uint32_t>(index >> 32));
  }
  PTM_INLINE void advance(int vectors) { low_ = low_ + SimdLanes::word(vectors * counters); }

  /// Draws `blocks` blocks of one vector of counters, as two words each. Without `shared` the
  /// compiler is kept from seeing what the counters have in common, for the benchmark.
  template <int blocks, bool shared = true>
  PTM_INLINE void blocks_of_pairs(std::uint32_t first_block, Word* out) const {
    State states[blocks];
    PTM_UNROLL
    for (int i = 0; i < blocks; ++i) {
      State& state = states[i] = {low_, SimdLanes::word(first_block + i), high_, id_};
      if constexpr (!shared) {
#if HWY_ARCH_X86
        asm volatile(""
                     : "+v"(state.x.raw), "+v"(state.y.raw), "+v"(state.z.raw), "+v"(state.w.raw));
#else
        asm volatile(""
                     : "+w"(state.x.raw), "+w"(state.y.raw), "+w"(state.z.raw), "+w"(state.w.raw));
#endif
      }
    }
    encrypt(states, out);
  }

  /// Block 0 of several vectors of counters: two words for each.
  template <int vectors>
  PTM_INLINE void first_blocks(Word* out) const {
    State states[vectors];
    PTM_UNROLL
    for (int i = 0; i < vectors; ++i) {
      states[i] = {low_ + SimdLanes::word(i * counters), SimdLanes::word(0), high_, id_};
    }
    encrypt(states, out);
  }

  /// Blocks at any indices, as `Block::wide` gives them: two words for each block of each vector.
  template <int blocks, int vectors>
  PTM_INLINE void blocks_at(const SimdDoubles::Word (&indices)[vectors], std::uint32_t first_block,
                            SimdDoubles::Word* out) const {
    State states[blocks * vectors];
    PTM_UNROLL
    for (int i = 0; i < blocks * vectors; ++i) {
      const Word index = narrow(indices[i % vectors]);
      states[i] = {index, SimdLanes::word(first_block + i / vectors), hn::Shuffle2301(index), id_};
    }
    Word words[2 * blocks * vectors];
    encrypt(states, words);
    PTM_UNROLL
    for (int i = 0; i < 2 * blocks * vectors; ++i) out[i] = hn::BitCast(Wide(), words[i]);
  }

 private:
  using Wide = hn::ScalableTag<std::uint64_t>;
  struct State {
    Word x, y, z, w;
  };

  static PTM_INLINE Word narrow(hn::Vec<Wide> wide) {
    return hn::BitCast(SimdLanes::Words(), wide);
  }
  static PTM_INLINE Word times(Word value, std::uint32_t multiplier) {
    return narrow(hn::MulEven(value, SimdLanes::word(multiplier)));
  }
  /// The last round's output: `product`, whose upper halves are mixed with the lower halves of
  /// `before` and with the key.
  static PTM_INLINE Word finished(Word product, Word before, Word key) {
#if HWY_TARGET == HWY_AVX3
    // The round before has swapped these halves already, so a mask saves the shift.
    return {_mm512_mask_ternarylogic_epi32(product.raw, 0xAAAA, hn::Shuffle2301(before).raw,
                                           key.raw, 0x96)};
#else
    return product ^ (narrow(hn::ShiftLeft<32>(hn::BitCast(Wide(), before))) ^ key);
#endif
  }

  /// The blocks advance side by side, because one alone would wait on its multiplications. The
  /// compiler shares and hoists what the first three rounds have in common.
  template <int blocks>
  PTM_INLINE void encrypt(State (&states)[blocks], Word* out) const {
    PTM_UNROLL
    for (int round = 0; round < philox_rounds; ++round) {
      PTM_UNROLL
      for (int i = 0; i < blocks; ++i) {
        State& state = states[i];
        const Word from_x = times(state.x, philox_multiplier_x);
        const Word from_z = times(state.z, philox_multiplier_z);
        if (round + 1 < philox_rounds) {
          state = {hn::Shuffle2301(from_z) ^ (state.y ^ keys_[round][0]), from_z,
                   hn::Shuffle2301(from_x) ^ (state.w ^ keys_[round][1]), from_x};
        } else {
          out[2 * i] = finished(from_z, state.y, keys_[round][0]);
          out[2 * i + 1] = finished(from_x, state.w, keys_[round][1]);
        }
      }
    }
  }

  Word keys_[philox_rounds][2];
  Word id_;
  Word low_ = SimdLanes::word(0);
  Word high_ = SimdLanes::word(0);
};

/// Gives each 32-bit lane an index of its own, and all four words of its blocks.
struct LaneWords {
  const SimdPhilox& philox;
  SimdDoubles::Word indices[2];  ///< of the even and of the odd lanes

  template <int count>
  PTM_INLINE void draw(std::uint32_t first_block, SimdLanes::Word (&words)[count]) const {
    SimdDoubles::Word wide[count];
    philox.blocks_at<count / 4>(indices, first_block, wide);
    PTM_UNROLL
    for (int i = 0; i < count; i += 2) {
      const int at = i / 4 * 4 + i / 2 % 2;
      const SimdLanes::Word even = hn::BitCast(SimdLanes::Words(), wide[at]);
      const SimdLanes::Word odd = hn::BitCast(SimdLanes::Words(), wide[at + 2]);
      words[i] = hn::OddEven(odd, hn::Shuffle2301(even));
      words[i + 1] = hn::OddEven(hn::Shuffle2301(odd), even);
    }
  }
};

}  // namespace ptm::kernels::HWY_NAMESPACE
