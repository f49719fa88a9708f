#pragma once

// Routes that follow the amplitudes of the photon numbers through the circuits. They keep the
// relative accuracy of rare patterns, and suit many ports or many photons in few terms.

#include "physics/optics/fock_copies.hpp"

namespace ptm {

/// They need fixed meshes, and copies that are indistinguishable.
bool can_enumerate(const Readout& readout);

/// For copies that are pure but for a loss that they all share. Any others get no route that fits.
Route pure_copies_route(const DistinctCopies& distinct, const Readout& readout);

/// For any copies with one mode a side. A route within `cheap_work` ends the search.
Route mixed_copies_route(const FockCopies& copies, const Readout& readout, double cheap_work);

}  // namespace ptm
