#pragma once

#include <string>
#include <vector>

#include "physics/sources/source.hpp"

namespace ptm {

struct StandIn {
  std::string name;
  Source source;
};

/// Separable sources with the noise, channels and copy differences of the given one: its states
/// dephased in the Fock basis, the products of their marginals, and the likely Fock products.
std::vector<StandIn> separable_stand_ins(const Source& source, double tolerance);

}  // namespace ptm
