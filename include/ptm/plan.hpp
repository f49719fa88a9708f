#pragma once

#include <optional>

#include "ptm/control.hpp"
#include "ptm/study.hpp"
#include "ptm/table.hpp"

namespace ptm {

struct PlanOptions {
  double power = 0.9;                ///< the probability with which the planned runs certify
  std::optional<double> level = {};  ///< in place of the study's `measure.level`
  bool brief = false;                ///< as in `PlanGoal`
};

/// For each point: the runs that it needs, the least transmission, and a control for false alarms.
Table plan(const Study& study, const PlanOptions& options = {}, const Control& control = {});

}  // namespace ptm
