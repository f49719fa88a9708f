#pragma once

#include <cstdint>
#include <optional>

#include "physics/optics/experiment.hpp"
#include "ptm/protocol.hpp"

namespace ptm {

/// The runs of all four circuits that certify with the probability `power`; empty if no number is
/// enough. Throws `InputError` where no valid test exists.
std::optional<std::int64_t> randomized_runs(const Experiment& experiment, const Protocol& settings,
                                            double power, double level);

}  // namespace ptm
