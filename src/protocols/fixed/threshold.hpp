#pragma once

#include <optional>

#include "physics/optics/experiment.hpp"
#include "physics/sources/stand_ins.hpp"

namespace ptm {

/// The least transmission at which the optimal witness detects; empty if there is none. Unequal
/// transmissions keep their ratios, and this is the largest.
///
/// Flaws can make the witness negative by themselves. So it must also be below that of every
/// stand-in, and be negative for identical copies behind an apparatus that only loses light.
std::optional<double> least_transmission(const Experiment& experiment,
                                         std::vector<StandIn> stand_ins);

}  // namespace ptm
