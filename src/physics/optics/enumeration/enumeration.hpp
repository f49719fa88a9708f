#pragma once

// Routes that follow the amplitudes of the photon numbers through the circuits. They keep the
// relative accuracy of rare patterns, and suit many ports or many photons in few terms.

#include "physics/optics/fock_copies.hpp"

namespace ptm {

/// Whether these routes apply: they need meshes without noise, and indistinguishable copies.
bool can_enumerate(const Readout& readout);

/// Serves copies that are pure but for a loss that they all share; for others, it does not fit.
Route pure_copies_route(const DistinctCopies& distinct, const Readout& readout);

/// Serves any copies with one mode a side: by kets if within `cheap_work`, else the cheaper way.
Route mixed_copies_route(const FockCopies& copies, const Readout& readout, double cheap_work);

}  // namespace ptm
