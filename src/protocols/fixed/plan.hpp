#pragma once

#include "physics/optics/experiment.hpp"
#include "ptm/planning.hpp"

namespace ptm {

inline constexpr Argument power_argument{"power", {0.01, 0.999999}};

ExperimentPlan plan_for(const Experiment& experiment, double power, double level);

}  // namespace ptm
