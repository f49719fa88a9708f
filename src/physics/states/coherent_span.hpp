#pragma once

#include <utility>
#include <vector>

#include "physics/states/coherent_pair.hpp"
#include "physics/states/fock_state.hpp"

namespace ptm {

using CoherentMixture = std::vector<std::pair<double, CoherentPair>>;

/// The mixtures as matrices in one small orthonormal basis for each side, found from the Gram
/// matrix of their coherent states. The indices are not photon numbers, and nothing is cut off.
std::vector<FockState> in_common_span(const std::vector<CoherentMixture>& mixtures);

/// The state in the Fock basis, with cutoffs that drop less than `tolerance`.
FockState coherent_density(const CoherentPair& pair, double tolerance);

}  // namespace ptm
