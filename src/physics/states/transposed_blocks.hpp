#pragma once

#include <span>
#include <vector>

#include "base/math/linalg.hpp"
#include "physics/states/fock_state.hpp"

namespace ptm {

/// The partial transposes of some states on the same modes, cut into the dense blocks that their
/// zeros allow in common.
class TransposedBlocks {
 public:
  explicit TransposedBlocks(std::span<const FockState> states);

  /// Tr of the product of these states' partial transposes, with the first on the right.
  [[nodiscard]] Complex trace(std::span<const int> states) const;
  /// One state's eigenvalues, without those outside all blocks, which are 0.
  [[nodiscard]] std::vector<double> eigenvalues(int state) const;
  [[nodiscard]] int largest_block() const { return largest_; }

 private:
  [[nodiscard]] Eigen::Map<const Matrix> block(int state, std::size_t index) const;

  std::vector<int> sizes_;
  std::vector<std::size_t> offsets_;
  std::vector<std::vector<Complex>> values_;  ///< for each state, block after block
  int largest_ = 0;
};

}  // namespace ptm
