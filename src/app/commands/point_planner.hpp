#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "app/config/points.hpp"
#include "engine/sampling/sweep_fits.hpp"
#include "ptm/plan.hpp"
#include "ptm/planning.hpp"

namespace ptm {

/// Plans the points of a study, which share their fits and their least transmissions. A plan does
/// not depend on which other points were planned. Thread-safe.
class PointPlanner {
 public:
  /// The points must outlive this, and have the circuits of every protocol. The options are
  /// checked.
  PointPlanner(const Points& points, const PlanOptions& options);

  ExperimentPlan operator()(const Point& point, std::size_t index);

 private:
  std::optional<double> threshold_at(const Point& point, std::string key,
                                     const PlanRequest::Threshold& find);

  PlanOptions options_;
  std::map<const ProtocolKind*, SweepFits> fits_;
  std::vector<bool> sets_transmission_;  ///< for each swept key
  std::mutex mutex_;
  std::map<std::string, std::optional<double>> thresholds_;
};

}  // namespace ptm
