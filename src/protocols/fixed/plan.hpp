#pragma once

#include "physics/optics/experiment.hpp"
#include "ptm/planning.hpp"

namespace ptm {

/// Fills in the fixed protocol's part of a plan that has its `power`: the moments, the runs, the
/// least transmission and the control. A control that is not safe gets a note of the severity
/// `unsafe`.
void plan_fixed_runs(const Experiment& experiment, double level, Severity unsafe,
                     ExperimentPlan& plan);

}  // namespace ptm
