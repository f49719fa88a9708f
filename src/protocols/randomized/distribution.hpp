#pragma once

#include "physics/optics/output_distribution.hpp"

namespace ptm {

/// The patterns at all six ports, for all four circuits. Each starts with its circuit's label.
OutputDistribution randomized_distribution_of(const Experiment& experiment, double triple_share);

/// Whether that distribution takes no more than milliseconds, given no noise to average over.
bool has_few_randomized_patterns(const Experiment& experiment);

}  // namespace ptm
