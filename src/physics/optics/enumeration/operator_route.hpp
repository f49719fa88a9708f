#pragma once

#include "physics/optics/route.hpp"
#include "physics/states/fock_state.hpp"

namespace ptm {

/// The route for mixed copies. It gives the photons that reach the detectors.
///
/// Each copy is a sum of products of one operator for each side. For one choice of a term from
/// each copy, the sides respond independently, so the table is a sum of outer products. `which`
/// names each copy's state.
Route operator_route(const std::vector<FockState>& states, const std::vector<int>& which,
                     const std::array<Station, 2>& stations, std::array<int, 2> cuts);

}  // namespace ptm
