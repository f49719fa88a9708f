#pragma once

#include <optional>
#include <span>

#include "physics/optics/experiment.hpp"
#include "physics/sources/stand_ins.hpp"
#include "protocols/smoothed.hpp"
#include "ptm/planning.hpp"

namespace ptm {

/// Tries whether these runs would certify one of the stand-ins, or a mixture of product states that
/// a search finds. Throws `TooLarge`.
SeparableControl control_of(const Experiment& experiment, const Smoothed& smoothed,
                            std::span<const StandIn> stand_ins,
                            const std::optional<RunCounts>& runs, double level);

}  // namespace ptm
