#pragma once

// The runs of the randomised protocol, by their totals on the two sides.

#include <algorithm>
#include <array>
#include <cstdint>

#include "protocols/records/run_test.hpp"

namespace ptm {

inline constexpr CircuitId triple_circuit = CircuitId::fourier(3);
inline constexpr std::array pair_circuits{CircuitId::pair(1, 2), CircuitId::pair(1, 3),
                                          CircuitId::pair(2, 3)};
inline constexpr std::array all_circuits{pair_circuits[0], pair_circuits[1], pair_circuits[2],
                                         triple_circuit};
/// A circuit's label lists the copies that meet in it.
inline constexpr std::array<LabelledCircuit, 4> randomized_circuits{{{pair_circuits[0], 12},
                                                                     {pair_circuits[1], 13},
                                                                     {pair_circuits[2], 23},
                                                                     {triple_circuit, 123}}};
inline constexpr CircuitChoice randomized_choice{randomized_circuits, "circuit"};

/// The probability that the random choice picks a circuit.
inline double share_of_circuit(CircuitId circuit, double triple_share) {
  return circuit == triple_circuit ? triple_share : (1 - triple_share) / 3;
}

/// One value for each of `all_circuits`, in their order.
template <class T>
struct ByCircuit : std::array<T, all_circuits.size()> {
  T& operator[](CircuitId circuit) { return this->at(place_of(circuit)); }
  const T& operator[](CircuitId circuit) const { return this->at(place_of(circuit)); }

 private:
  static std::size_t place_of(CircuitId circuit) {
    return std::ranges::find(all_circuits, circuit) - all_circuits.begin();
  }
};

/// A sector: Alice's total of photons in a run, and Bob's.
using PhotonTotals = std::array<int, 2>;

/// What one run shows.
struct RunPattern {
  CircuitId circuit;
  std::array<int, 6> counts{};  ///< Alice's ports, then Bob's

  /// Pattern number `index` of a randomised distribution.
  static RunPattern of(const OutputDistribution& distribution, std::size_t index);
  /// The pattern that stands for all hits or all misses of a sector, in circuit 123 or in the
  /// pairs.
  static RunPattern standing_for(bool triple, PhotonTotals totals, bool missed);

  /// A number below 2^62 that orders patterns as a distribution does. Counts must be below 1024.
  [[nodiscard]] std::uint64_t key() const;
  static RunPattern of_key(std::uint64_t key);

  [[nodiscard]] bool triple() const { return circuit == triple_circuit; }
  [[nodiscard]] PhotonTotals totals() const {
    return {counts[0] + counts[1] + counts[2], counts[3] + counts[4] + counts[5]};
  }
  /// A run is a miss if the sides differ in the sum of `step * count` over the ports, modulo
  /// `modulus`. That is a run outside class 0.
  [[nodiscard]] int modulus() const { return triple() ? 3 : 2; }
  [[nodiscard]] int step(int port) const {
    const auto paired = circuit.paired_ports();
    return paired ? static_cast<int>(port == paired->back()) : port;
  }
  [[nodiscard]] bool missed() const;
};

}  // namespace ptm
