#pragma once

#include "physics/states/fock_state.hpp"

namespace ptm {

/// Each is an entropy less its bound for separable states, at the best local phases.
struct EntropicWitnesses {
  Bounded homodyne;      ///< of x_A + x_B and of p_A - p_B, added
  Bounded husimi;        ///< of their joint heterodyne distribution
  Bounded majorization;  ///< the least over that distribution's Renyi entropies, orders 1/4 to 16
};

/// Evaluates the three on a state with one mode a side. Throws `TooLarge` if its cutoffs are high.
EntropicWitnesses entropic_witnesses(const FockState& state);

}  // namespace ptm
