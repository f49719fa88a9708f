#pragma once

#include "physics/optics/experiment.hpp"
#include "ptm/predict.hpp"

namespace ptm {

/// The probability of each pattern of counts behind the circuit of `order` ports.
OutputDistribution distribution_of(const Experiment& experiment, int order, Ports ports);

/// The probabilities that `other` gives the patterns of `listed`. Its further patterns are left
/// out.
std::vector<double> probabilities_like(const OutputDistribution& listed,
                                       const OutputDistribution& other);

}  // namespace ptm
