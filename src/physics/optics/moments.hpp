#pragma once

#include <span>
#include <vector>

#include "physics/optics/experiment.hpp"
#include "physics/sources/traces.hpp"

namespace ptm {

/// The means of the shifts behind the experiment's apparatus. Traces give them where the circuits
/// are exact and the detectors linear and alike; elsewhere `counts_of` does.
/// The negativity, if asked for, is the source's, before the apparatus.
Traces expected_shifts(const Experiment& experiment, std::span<const Shift> shifts,
                       bool with_negativity);

/// The moments of these orders, which are the shifts by one step.
Traces expected_moments(const Experiment& experiment, std::span<const int> orders,
                        bool with_negativity);

/// Attaches to each result of `expected_moments` a bound on its distance from the truth.
std::vector<Bounded> with_errors(const Traces& moments, std::span<const int> orders,
                                 const Experiment& experiment);

/// The mean parities of each side's port 2 behind the two-copy circuit, which are the purities.
std::array<Bounded, 2> side_purities(const Experiment& experiment);

/// The law of a run's class. Classes m and n - m give the same real outcome, and count as one.
struct ClassProbabilities {
  double moment = 0;
  double error = 0;            ///< how far `moment` may be from the truth
  std::vector<double> folded;  ///< for m = 0 to n / 2
};

std::vector<ClassProbabilities> class_probabilities(const Experiment& experiment,
                                                    std::span<const int> orders);

}  // namespace ptm
