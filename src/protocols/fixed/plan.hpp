#pragma once

#include "physics/optics/experiment.hpp"
#include "ptm/planning.hpp"

namespace ptm {

/// Fills in the fixed protocol's part of a plan that has its `power`. Unless that protocol was
/// `asked` for, it is there for comparison alone: it gets no least transmission, and no notes.
void plan_fixed_runs(const Experiment& experiment, double level, bool asked, ExperimentPlan& plan);

}  // namespace ptm
