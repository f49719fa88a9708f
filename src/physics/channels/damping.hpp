#pragma once

// Pure loss and the quantum-limited amplifier, on one mode of a state in the Fock basis. Both leave
// the state's entries unsorted.

#include <vector>

#include "physics/noise/parameter.hpp"
#include "physics/states/fock_state.hpp"

namespace ptm {

/// Applies a loss with the transmission `tau` to one mode, averaged over the noise of `tau`.
void lose_in_mode(FockState& state, int side, std::size_t mode, const Parameter& tau);

/// Amplifies one mode, and enlarges it until its cutoff drops less than `tolerance`.
void amplify_mode(FockState& state, int side, std::size_t mode, double gain, double tolerance);

/// Throws `TooLarge` if a channel would take too many `steps`, the sum over a state's entries of
/// the photons that each can lose.
void check_damping_steps(double steps);

/// The probabilities of 0 to `trials` successes, without factorials.
std::vector<double> binomial_probabilities(int trials, double probability);

}  // namespace ptm
