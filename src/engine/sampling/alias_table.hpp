#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/plans.hpp"

namespace ptm {

/// Returns log2 of the number of slots, which is a power of two so that a word picks one fairly.
int alias_bits(std::size_t weights);

struct AliasSlot {
  std::int64_t kept;  ///< the share that picks the slot itself; a full slot is its own alias
  std::uint32_t alias;
};

/// Builds the slots of Walker's alias method. Each is divided into 2^`share_bits` whole shares.
std::vector<AliasSlot> alias_slots(std::span<const double> weights, int share_bits);

/// An alias table in the form that the kernel for patterns reads.
class AliasTable {
 public:
  explicit AliasTable(std::span<const double> weights);

  [[nodiscard]] kernels::PatternPlan plan(const kernels::Stream& stream) const {
    return {stream, bits_, keep_.data(), alias_.data()};
  }

 private:
  int bits_;
  std::vector<std::int32_t> keep_;
  std::vector<std::uint32_t> alias_;
};

}  // namespace ptm
