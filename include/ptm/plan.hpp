#pragma once

#include <filesystem>
#include <optional>

#include "ptm/control.hpp"
#include "ptm/run.hpp"
#include "ptm/study.hpp"
#include "ptm/table.hpp"

namespace ptm {

struct PlanOptions {
  double power = 0.9;                ///< the probability with which the planned runs certify
  std::optional<double> level = {};  ///< in place of the study's `measure.level`
  bool brief = false;                ///< as in `PlanGoal`
  std::filesystem::path store = {};  ///< where plans are saved and resumed from; empty for nowhere
  Shard shard = {};                  ///< the points are dealt out to the shards in turn
};

/// For each point: the runs that it needs, the least transmission, and a control for false alarms.
Table plan(const Study& study, const PlanOptions& options = {}, const Control& control = {});

}  // namespace ptm
