#pragma once

#include <span>
#include <string>
#include <vector>

#include "engine/sampling/random.hpp"
#include "kernels/plans.hpp"
#include "physics/optics/experiment.hpp"

namespace ptm {

/// Why the `direct` method cannot serve an experiment; empty if it can.
std::string direct_obstacle(const Experiment& experiment, std::span<const int> orders);

/// The rough cost of one run. A run with one photon costs about 1.
double direct_run_cost(const Source& source);

/// The kernel's plan for one circuit, with the coefficients that it points to.
class DirectPlan {
 public:
  DirectPlan(const Source& source, int order, const RandomKey& key);

  [[nodiscard]] kernels::NoonPlan get() const;

 private:
  kernels::NoonPlan plan_{};
  std::vector<float> coefficients_;
};

}  // namespace ptm
