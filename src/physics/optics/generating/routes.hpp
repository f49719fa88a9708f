#pragma once

// The routes through the generating function, for any apparatus. The copies have no shared noise
// left. A route that cannot serve them does not fit.

#include "physics/optics/fock_copies.hpp"

namespace ptm {

/// Serves sums of coherent dyads: cats, HHG states and their mixtures.
Route coherent_route(const DistinctCopies& distinct, const Readout& readout);

/// Serves Gaussian states, also with photons added or subtracted, and their mixtures.
Route gaussian_route(const DistinctCopies& distinct, const Readout& readout);

/// Serves any copies, in the Fock basis.
Route fock_route(const FockCopies& copies, const Readout& readout);
/// Estimates the cost of `fock_route` for dense states with these cuts, without building them.
Route rough_fock_cost(std::array<int, 2> cuts, const Readout& readout);

}  // namespace ptm
