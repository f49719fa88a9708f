#include "engine/sampling/random.hpp"

#include <fmt/format.h>

#include <random>

namespace ptm {

RandomKey::RandomKey(std::int64_t seed, const Digest& content, std::int64_t runs)
    : key_(digest(fmt::format("{} {} {}", seed, content.hex(), runs)).low) {}

RandomKey RandomKey::of_repetition(std::uint64_t repetition) const {
  RandomKey other = *this;
  other.key_ = digest(fmt::format("{} {}", key_, repetition)).low;
  return other;
}

Drift RandomKey::drift(std::uint64_t repetition) const {
  return [key = key_, repetition](std::uint64_t draw) {
    const std::uint64_t own = key ^ draw;
    return PhiloxEngine({{static_cast<std::uint32_t>(own), static_cast<std::uint32_t>(own >> 32)},
                         kernels::drift_stream},
                        repetition)
        .uniform();
  };
}

std::int64_t random_seed() {
  std::random_device device;
  return static_cast<std::int64_t>((std::uint64_t{device()} << 32 | device()) >> 11);
}

}  // namespace ptm
