#pragma once

// Pure loss and the quantum-limited amplifier, on one mode of a state in the Fock basis. Both leave
// the state's entries unsorted.

#include <vector>

#include "physics/noise/parameter.hpp"
#include "physics/states/fock_state.hpp"

namespace ptm {

/// Averaged over the noise of `tau`.
void lose_in_mode(FockState& state, int side, std::size_t mode, const Parameter& tau);

/// Enlarges the mode until its cutoff drops less than `tolerance`.
void amplify_mode(FockState& state, int side, std::size_t mode, double gain, double tolerance);

/// Refuses a channel that would move entries by this many photons in all. Its weights and its
/// result both grow with that.
void check_damping_steps(double steps);

/// The probabilities of 0 to `trials` successes, without factorials.
std::vector<double> binomial_probabilities(int trials, double probability);

}  // namespace ptm
