#pragma once

#include "physics/optics/output_distribution.hpp"

namespace ptm {

/// Asks for the patterns at all six ports behind one of the four circuits.
Readout randomized_readout(const Experiment& experiment, CircuitId circuit);

/// The patterns at all six ports, for all four circuits. Each starts with its circuit's label.
OutputDistribution randomized_distribution_of(const Experiment& experiment, double triple_share);

/// Roughly the most photons that the three copies bring to each side.
struct PhotonRange {
  std::array<int, 2> listed{};  ///< by states that are given in the Fock basis
  std::array<int, 2> others{};  ///< by coherent, squeezed and thermal light

  PhotonRange(const Source& source, double tolerance);
};

}  // namespace ptm
