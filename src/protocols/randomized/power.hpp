#pragma once

// The runs that the randomised protocol and the purity criterion need. Both functions give nothing
// if no number of runs is enough.

#include <cstdint>
#include <optional>

#include "physics/optics/experiment.hpp"

namespace ptm {

/// The experiment has the pairs' circuits. Throws `InputError` where no valid test exists.
std::optional<std::int64_t> randomized_runs(const Experiment& experiment, double power,
                                            double level);

std::optional<std::int64_t> purity_runs(const Experiment& experiment, double power, double level);

}  // namespace ptm
