#pragma once

// What happens to the light on its way. A channel acts on every mode of a side.

#include <optional>

#include "ptm/state.hpp"

namespace ptm {

/// Mixes each side with a mode that is empty or thermal. Every noise is drawn independently.
struct Loss {
  Noisy tau_a = 1, tau_b = 1;          ///< the transmissions
  Noisy thermal_a = 0, thermal_b = 0;  ///< the mean photon numbers of the modes that are mixed in
  std::optional<Noisy> db_a = {}, db_b = {};  ///< the loss in decibels, in place of a transmission
};

/// A normal random phase on each side, drawn anew for every copy.
struct PhaseDiffusion {
  Noisy phase_sigma_a = 0, phase_sigma_b = 0;  ///< in radians
};

/// These return the state behind a channel, and throw `ArgumentError`.
State lose(const State& state, const Loss& loss);
State diffuse_phase(const State& state, const PhaseDiffusion& diffusion);

}  // namespace ptm
