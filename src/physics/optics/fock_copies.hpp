#pragma once

#include <map>
#include <memory>

#include "physics/optics/route.hpp"
#include "physics/sources/source.hpp"

namespace ptm {

class FockTerms;

/// The copies of one circuit in the Fock basis, with the same modes.
struct FockCopies {
  /// The states of copies that have been built at the same tolerance.
  using Built = std::map<const Copy*, FockState>;

  std::vector<FockState> states;
  std::vector<int> which;     ///< each copy's state
  std::array<int, 2> cuts{};  ///< the totals that drop less than half the tolerance
  double defect = 0;          ///< the sum of the copies' `Inexactness::defect`
  /// What `fock_route` makes of the states. It is kept for further circuits.
  mutable std::shared_ptr<FockTerms> terms;

  FockCopies(const DistinctCopies& distinct, double tolerance, Built* built = nullptr);
};

/// A copy is cut at this share of the tolerance. Its cutoff removes amplitudes from totals that are
/// kept, which changes their probabilities in first order.
inline constexpr double input_tolerance_factor = 1e-6;

/// Estimates the cuts of coherent and Gaussian light, without building it in the Fock basis.
std::array<int, 2> rough_cuts(const DistinctCopies& distinct, double tolerance);

}  // namespace ptm
