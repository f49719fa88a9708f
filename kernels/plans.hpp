#pragma once

// A plan tells a kernel what to draw. Plans are plain structs, which a GPU can take by value.

#include <cstdint>

#include "kernels/batch.hpp"
#include "kernels/portability.hpp"

namespace ptm::kernels {

/// A Philox key with the last word of the counter. Block `b` at the 64-bit index `i` has the
/// counter (low half of i, b, high half of i, id).
struct Stream {
  std::uint32_t key[2];
  std::uint32_t id;
};

/// These are the ids of the streams. All circuits of a repetition share the stream of its drift;
/// the five after it add the circuit's order.
inline constexpr std::uint32_t drift_stream = 0;
inline constexpr std::uint32_t direct_stream = 0x100;
inline constexpr std::uint32_t table_stream = 0x200;
inline constexpr std::uint32_t pattern_stream = 0x300;
inline constexpr std::uint32_t multinomial_stream = 0x400;
inline constexpr std::uint32_t counts_stream = 0x500;
/// These draw a fit's normals: once a repetition, at the ends of segments, and within them.
inline constexpr std::uint32_t fitted_drift_stream = 0x600;
inline constexpr std::uint32_t segment_end_stream = 0x601;
inline constexpr std::uint32_t segment_step_stream = 0x602;
/// The counts of a betting test's categories take this id plus the number of the category.
inline constexpr std::uint32_t category_stream = 0x10000;

/// Runs are numbered straight through all repetitions, so that short repetitions fill the lanes.
struct RunRange {
  std::uint64_t first;
  std::uint64_t count;
  std::uint64_t per_repetition;
};

/// Kernels work on groups of this many runs, one bit of a mask each.
inline constexpr int group_runs = 64;

inline constexpr int threshold_bits = 40;

/// A run is a hit if its uniform number of `threshold_bits` bits is at most a threshold.
struct ThresholdPlan {
  Stream stream;
  std::uint32_t leading[8];  ///< the threshold's top 8 bits, lowest first, each filling a word
  std::int32_t trailing;     ///< the threshold's low 32 bits, less 2^31

  static PTM_INLINE ThresholdPlan up_to(const Stream& stream, std::uint64_t last_hit) {
    ThresholdPlan plan{stream, {}, static_cast<std::int32_t>(last_hit ^ 0x80000000)};
    PTM_UNROLL
    for (int bit = 0; bit < 8; ++bit)
      plan.leading[bit] = (last_hit >> (32 + bit) & 1) != 0 ? ~0U : 0;
    return plan;
  }
};

/// Walker's alias method over 2^bits slots: a run's first word picks the slot, and its second
/// word, as a signed number, keeps it if it is below `keep[slot]`.
struct PatternPlan {
  Stream stream;
  int bits;
  const std::int32_t* keep;
  const std::uint32_t* alias;
};

enum class Draw : std::uint8_t { never, each_run, each_repetition };

/// One parameter of one copy of a NOON state.
struct NoonInput {
  float value;
  float sigma;
  /// A truncated draw has these probabilities beyond each end, times 2^32, and between the ends.
  float below, above, inside;
  Draw draw;
  bool truncated;
  /// The copy whose random word is used: this one, or an earlier one that shares the draw.
  std::uint8_t owner;
};

enum NoonParameter { noon_tau_a, noon_tau_b, noon_alpha, noon_phase, noon_parameters };

inline constexpr int noon_max_order = 3;
inline constexpr int noon_max_photons = 1000;
/// Up to here the sums over photon numbers stay within the range of a float.
inline constexpr int noon_few_photons = 24;
inline constexpr int noon_blocks = 7;

/// Draws noisy NOON states run by run; a hit is a run of class 0. Two runs share each Philox block.
struct NoonPlan {
  Stream stream;
  int order;
  int photons;
  NoonInput inputs[noon_max_order][noon_parameters];  ///< the phase is in turns
  std::uint32_t run_blocks;                           ///< a bit for each block that a run needs
  std::uint32_t drift_blocks;                         ///< a bit for each copy that owns a drift
  /// Set for the noise of arXiv:2504.15831, Sec. V B 2: alpha and both losses are drawn for each
  /// copy of each run, only a transmission of 1 is ever clipped, and all phases are equal.
  bool paper_noise;
  bool phase_noise;
  /// Without phase noise: the cosine of the phase from each copy to the next.
  float coherence[noon_max_order];
  /// A base below these is replaced by them before its N-th power is taken, to avoid subnormals.
  float least_base, least_product;
  /// C(N, k)^order for few photons; else the ratio of each such number to the one before.
  const float* coefficients;
};

}  // namespace ptm::kernels
