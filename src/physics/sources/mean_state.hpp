#pragma once

// A copy averaged over its own noise. Every statistic of a run is linear in each copy, so
// independent draws act as this one state. Shared draws must have been fixed before.

#include <optional>
#include <utility>
#include <vector>

#include "physics/sources/copy.hpp"
#include "physics/states/coherent_span.hpp"

namespace ptm {

/// A copy behind its channels, as a weighted mixture over its noise and its components.
template <class State>
struct Ensemble {
  std::vector<std::pair<double, State>> members;
  double error = 0;
};

/// These need a copy whose `closed_form` is Gaussian or coherent, respectively.
Ensemble<Gaussian> gaussian_ensemble(const Copy& copy, double tolerance);
Ensemble<CoherentPair> coherent_ensemble(const Copy& copy, double tolerance);

/// The copy as a ket, if it has neither noise nor channels and is given as a pure state.
std::optional<Ket> pure_ket(const Copy& copy, double tolerance);

/// Returns the copy in the Fock basis, averaged to `tolerance`. Cutoffs drop less than `dropped`.
FockState mean_fock_state(const Copy& copy, double tolerance, double dropped);
inline FockState mean_fock_state(const Copy& copy, double tolerance) {
  return mean_fock_state(copy, tolerance, tolerance);
}

}  // namespace ptm
