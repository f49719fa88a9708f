#pragma once

// The runs of the randomised protocol, by their totals on the two sides.

#include <algorithm>
#include <array>

#include "physics/optics/output_distribution.hpp"

namespace ptm {

namespace protocol_arguments {
inline constexpr Argument triple_share{"triple_share", {0.01, 0.99}};
inline constexpr Argument error{"error", unit_interval};
inline constexpr Argument max_photons{"max_photons", {1, 1e6}};
}  // namespace protocol_arguments

/// Alice's and Bob's.
using PhotonTotals = std::array<int, 2>;

/// What one run shows.
struct RunPattern {
  int circuit = 0;              ///< its place in `randomized_circuits`
  std::array<int, 6> counts{};  ///< Alice's ports, then Bob's

  /// Pattern number `index` of a randomised distribution.
  static RunPattern of(const OutputDistribution& distribution, std::size_t index);

  [[nodiscard]] bool triple() const { return randomized_circuits[circuit] == triple_circuit; }
  [[nodiscard]] PhotonTotals totals() const {
    return {counts[0] + counts[1] + counts[2], counts[3] + counts[4] + counts[5]};
  }
  /// A run is a miss if the sides differ in the sum of `step * count` over the ports, modulo this.
  [[nodiscard]] int modulus() const { return triple() ? 3 : 2; }
  [[nodiscard]] int step(int port) const {
    return triple() ? port : static_cast<int>(port + 1 == randomized_circuits[circuit] % 10);
  }
  [[nodiscard]] bool missed() const;
};

/// The place of 12, 13, 23 or 123 in `randomized_circuits`; -1 for any other number.
inline int place_of_circuit(std::int64_t circuit) {
  // Without a branch, since a reader asks this of every row.
  int place = -1;
  for (int i = 0; i < std::ssize(randomized_circuits); ++i)
    place += (i + 1) * static_cast<int>(circuit == randomized_circuits[i]);
  return place;
}

/// The sum of min(0, 2a - b) over the sectors, with the counts as they are read.
Bounded sector_witness(const OutputDistribution& distribution, double triple_share);

}  // namespace ptm
