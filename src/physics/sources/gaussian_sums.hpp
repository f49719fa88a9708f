#pragma once

#include <span>

#include "physics/sources/mean_state.hpp"

namespace ptm {

/// Tr of the product of mixtures of Gaussian operators, with the first on the right: a sum over
/// one member of each. Terms whose weights add up to less than about `negligible` are left out.
Complex ensemble_trace(std::span<const Ensemble<Gaussian>* const> factors, double negligible);

}  // namespace ptm
