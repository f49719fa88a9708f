#pragma once

#include "physics/optics/route.hpp"
#include "physics/sources/source.hpp"

namespace ptm {

/// The copies of one circuit in the Fock basis, with the same modes.
struct FockCopies {
  std::vector<FockState> states;
  std::vector<int> which;     ///< each copy's state
  std::array<int, 2> cuts{};  ///< the totals that drop less than half the tolerance
  double defect = 0;          ///< of all copies together

  FockCopies(const DistinctCopies& distinct, double tolerance);
};

/// A cutoff on one copy removes amplitudes from totals that are kept, which counts in first order.
inline constexpr double input_tolerance_factor = 1e-6;

/// About the cuts that coherent and Gaussian light would need, found without the Fock basis.
std::array<int, 2> rough_cuts(const DistinctCopies& distinct, double tolerance);

}  // namespace ptm
