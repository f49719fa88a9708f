#pragma once

#include <cstdint>
#include <vector>

namespace ptm {

/// How often a detector gave each count.
using Frequencies = std::vector<std::int64_t>;

inline void add_count(Frequencies& frequencies, std::int64_t count, std::int64_t runs) {
  if (count >= std::ssize(frequencies)) frequencies.resize(count + 1);
  frequencies[count] += runs;
}

/// Whether a detector seems to saturate: its counts end more abruptly than `order` identical copies
/// allow, or they pile up at their end.
bool piles_up(const Frequencies& frequencies, int order);

}  // namespace ptm
