#pragma once

#include "physics/optics/route.hpp"

namespace ptm {

/// Applies the detectors to a table of arriving photons, and answers the readout. A loss that all
/// copies share commutes with the circuit, and may be left to `transmission`. A table's cuts grow
/// until dark counts drop less than a quarter of the tolerance.
Counts recorded(Counts table, const Readout& readout, std::array<double, 2> transmission = {1, 1});

}  // namespace ptm
