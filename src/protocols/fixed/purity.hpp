#pragma once

#include <cstdint>

namespace ptm {

/// The runs of the two-copy circuit in which port 2 is odd on both sides, and on one alone.
struct OddCounts {
  std::int64_t both = 0, alice = 0, bob = 0;
};

/// Where one side of a PPT state is odd, the other is odd at most half the time. This is twice the
/// smaller p-value of the two sign tests of that, and never below 1e-300.
double purity_p_value(const OddCounts& counts);

/// The fewest runs that are odd on one side alone with which `purity_p_value` is above `level`.
std::int64_t least_lone_to_fail(std::int64_t both, double level);

}  // namespace ptm
