#pragma once

#include <array>
#include <vector>

#include "physics/states/fock_state.hpp"
#include "physics/states/gaussian.hpp"

namespace ptm {

/// The normally ordered moments <a^+^i a^j b^+^k b^l> with i + j + k + l up to `degree`.
class ModeMoments {
 public:
  using Powers = std::array<int, 4>;

  /// `state` has one mode a side.
  ModeMoments(const FockState& state, int degree);
  /// Takes the moments about the state's mean, since a displacement does not change entanglement.
  ModeMoments(const Gaussian& state, int degree);

  [[nodiscard]] Complex at(Powers powers) const { return values_[index(powers)]; }
  /// A bound on the error of a moment of this degree that the state's flaws and cutoffs cause.
  [[nodiscard]] double error(int degree) const;
  /// The Gaussian state with the same covariance.
  [[nodiscard]] Gaussian second_moments() const;

  /// All powers up to a degree, by rising degree.
  static std::vector<Powers> up_to(int degree);

 private:
  [[nodiscard]] std::size_t index(Powers powers) const;

  int degree_;
  std::vector<Complex> values_;
  double inexactness_;
  double most_photons_;
};

/// The least eigenvalue of the Shchukin-Vogel matrix of the partial transpose, over all monomials
/// up to `order`, each scaled by sqrt(1 + its diagonal entry). Needs moments of twice that degree.
Bounded shchukin_vogel_witness(const ModeMoments& moments, int order);

}  // namespace ptm
