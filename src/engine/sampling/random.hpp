#pragma once

#include <cstdint>

#include "base/math/digest.hpp"
#include "kernels/philox.hpp"
#include "physics/noise/parameter.hpp"

namespace ptm {

/// The Philox key of one row. It depends on nothing but the seed and the row's own content, so a
/// row stays the same when its sweep grows.
class RandomKey {
 public:
  RandomKey(std::int64_t seed, const Digest& content, std::int64_t runs);

  [[nodiscard]] kernels::Stream stream(std::uint32_t id) const {
    return {{static_cast<std::uint32_t>(key_), static_cast<std::uint32_t>(key_ >> 32)}, id};
  }
  /// Derives an independent key for one repetition.
  [[nodiscard]] RandomKey of_repetition(std::uint64_t repetition) const;
  /// The slow drift of one repetition, for the methods that draw it on the host.
  [[nodiscard]] Drift drift(std::uint64_t repetition) const;

 private:
  std::uint64_t key_;
};

/// A seed from the system, small enough for any JSON reader.
std::int64_t random_seed();

/// The blocks of one Philox index, as a generator of uniform numbers.
class PhiloxEngine {
 public:
  PhiloxEngine(const kernels::Stream& stream, std::uint64_t index)
      : stream_(stream), index_(index) {}

  /// Returns the next uniform number in (0, 1).
  double uniform() { return (static_cast<double>(next_word() >> 12) + 0.5) * 0x1p-52; }

 private:
  std::uint64_t next_word() {
    if (drawn_++ % 2 == 1) return spare_;
    const kernels::Block block =
        kernels::Philox::block(stream_, index_, static_cast<std::uint32_t>(drawn_ / 2));
    spare_ = std::uint64_t{block.z} << 32 | block.w;
    return std::uint64_t{block.x} << 32 | block.y;
  }

  kernels::Stream stream_;
  std::uint64_t index_, drawn_ = 0, spare_ = 0;
};

}  // namespace ptm
