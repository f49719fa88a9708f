#pragma once

#include "physics/optics/route.hpp"

namespace ptm {

/// The answer to the readout, from a table of the photons that reach the detectors. A loss that is
/// the same for all copies commutes with the circuit, and may be left to `transmission`. A table's
/// cuts make room for dark counts, so that those drop less than a quarter of the tolerance.
Counts recorded(Counts table, const Readout& readout, std::array<double, 2> transmission = {1, 1});

}  // namespace ptm
