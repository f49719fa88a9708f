#pragma once

#include <functional>
#include <optional>
#include <span>

#include "physics/sources/source.hpp"
#include "physics/states/fock_state.hpp"

namespace ptm {

/// The copies of one run, each averaged over its own noise, in whichever form is cheapest: a
/// closed form, Schmidt coefficients, or blocks in the Fock basis.
struct Replicas {
  /// Tr of the product of two or more copies' partial transposes, with the first on the right.
  std::function<Complex(std::span<const int> copies)> trace;
  /// Gives the first copy's negativity, or nothing if the state is too large for that.
  std::function<std::optional<Bounded>()> negativity;
  /// The distance, roughly in trace norm, from the true states, with rounding and truncation.
  double error = 0;
  double truncation = 0;
  bool gaussian = false;  ///< all copies are the same Gaussian state
};

/// Prepares the copies of a source without shared noise. A visibility V below 1 turns each into K
/// rho K with K = V^(photons / 4), its part in the shared internal mode; strays are dropped.
Replicas make_replicas(const Source& source, int copies, double visibility, double tolerance);

}  // namespace ptm
