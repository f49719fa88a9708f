#pragma once

#include <array>
#include <vector>

#include "base/math/linalg.hpp"
#include "physics/states/fock_state.hpp"

namespace ptm {

/// A part of a state that is a short sum of products of an operator for Alice and one for Bob.
struct ProductBlock {
  /// Each side has the (ket, bra) of its operators' entries, and a column of values for each term.
  std::array<std::vector<std::pair<int, int>>, 2> labels;
  std::array<Matrix, 2> factors;

  [[nodiscard]] Eigen::Index terms() const { return factors[0].cols(); }
};

/// Entries with more photons than `cuts` are left out. A lossy NOON state has three blocks and four
/// terms, whatever N.
std::vector<ProductBlock> product_blocks(const FockState& state, std::array<int, 2> cuts);

}  // namespace ptm
