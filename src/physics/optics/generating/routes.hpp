#pragma once

// The routes through the generating function, for any apparatus. The copies have no shared noise
// left. A route that cannot serve them does not fit.

#include "physics/optics/fock_copies.hpp"

namespace ptm {

/// For sums of coherent dyads: cats, HHG states and their mixtures.
Route coherent_route(const DistinctCopies& distinct, const Readout& readout);

/// For Gaussian states, with photons added or subtracted, and their mixtures.
Route gaussian_route(const DistinctCopies& distinct, const Readout& readout);

/// For any copies.
Route fock_route(const FockCopies& copies, const Readout& readout);
/// About what that would cost for dense states with these cuts.
Route rough_fock_cost(std::array<int, 2> cuts, const Readout& readout);

}  // namespace ptm
