#pragma once

#include <array>

#include "physics/states/fock_state.hpp"
#include "physics/states/gaussian.hpp"

namespace ptm {

/// The ladder operators that act on a Gaussian state before it is normalised again.
struct Ladder {
  std::array<int, 2> add{};       ///< first this many photons are added on each side,
  std::array<int, 2> subtract{};  ///< then this many are subtracted
  bool add_to_sum = false;        ///< or a^+ + b^+ is applied, to a pure state

  bool operator==(const Ladder&) const = default;
};

/// These convert to the Fock basis, dropping less than `tolerance`. A ket needs a pure state.
Ket gaussian_ket(const Gaussian& state, const Ladder& ladder, double tolerance);
FockState gaussian_density(const Gaussian& state, const Ladder& ladder, double tolerance);

}  // namespace ptm
