#pragma once

#include "physics/optics/experiment.hpp"
#include "ptm/predict.hpp"

namespace ptm {

OutputDistribution distribution_of(const Experiment& experiment, int order, Ports ports);

/// The circuits of the randomised protocol, as its records name them.
inline constexpr int triple_circuit = 123;
inline constexpr std::array randomized_circuits{12, 13, 23, triple_circuit};

inline double share_of_circuit(int circuit, double triple_share) {
  return circuit == triple_circuit ? triple_share : (1 - triple_share) / 3;
}

/// The apparatus with that circuit in the place of order 3.
inline ApparatusModel switched_to(const ApparatusModel& apparatus, int circuit) {
  return circuit == triple_circuit ? apparatus : apparatus.switched_to(CircuitId::of_key(-circuit));
}

OutputDistribution randomized_distribution_of(const Experiment& experiment);
/// Whether that takes no more than milliseconds, without noise to average over.
bool has_few_randomized_patterns(const Experiment& experiment);

/// What an experiment gives the patterns of another's distribution. Those that it lacks are left
/// out.
std::vector<double> probabilities_like(const OutputDistribution& model,
                                       const Experiment& experiment);

}  // namespace ptm
