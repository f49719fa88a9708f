#pragma once

#include <optional>

#include "physics/optics/route.hpp"
#include "physics/states/fock_state.hpp"

namespace ptm {

/// Kets whose projectors add up to the state, if `most` of them are enough.
std::optional<std::vector<Ket>> kets_of(const FockState& state, std::size_t most);

/// The route for copies of low rank. It gives the photons that reach the detectors.
///
/// Each ket is a short sum of products of one vector for each side. A product of such vectors over
/// the copies goes through its side's interferometer alone, and the amplitudes are joined after.
Route ket_route(const std::vector<std::vector<Ket>>& copies, const std::array<Station, 2>& stations,
                std::array<int, 2> cuts);

}  // namespace ptm
