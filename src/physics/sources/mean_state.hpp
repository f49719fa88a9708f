#pragma once

// A copy averaged over its own noise. Every statistic of a run is linear in each copy, so
// independent draws act as this one state. Shared draws must have been fixed before.

#include <optional>
#include <utility>
#include <vector>

#include "physics/sources/copy.hpp"
#include "physics/states/coherent_span.hpp"

namespace ptm {

/// Quadrature nodes and mixture components, behind the channels.
template <class State>
struct Ensemble {
  std::vector<std::pair<double, State>> members;
  double error = 0;
};

/// The copy must have that closed form.
Ensemble<Gaussian> gaussian_ensemble(const Copy& copy, double tolerance);
Ensemble<CoherentPair> coherent_ensemble(const Copy& copy, double tolerance);

/// The copy as a ket, if it has neither noise nor channels and is given as a pure state.
std::optional<Ket> pure_ket(const Copy& copy, double tolerance);

/// The quadrature is good to `tolerance`, and the cutoffs drop less than `dropped`.
FockState mean_fock_state(const Copy& copy, double tolerance, double dropped);
inline FockState mean_fock_state(const Copy& copy, double tolerance) {
  return mean_fock_state(copy, tolerance, tolerance);
}

}  // namespace ptm
