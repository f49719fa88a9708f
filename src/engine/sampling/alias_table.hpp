#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/plans.hpp"

namespace ptm {

/// The number of slots is 2 to this power, so that a word picks one without bias.
int alias_bits(std::size_t weights);

struct AliasSlot {
  std::int64_t kept;  ///< its own share; a full slot is its own alias
  std::uint32_t alias;
};

/// Walker's alias method for some weights, in whole shares of 2^`share_bits` for each slot.
std::vector<AliasSlot> alias_slots(std::span<const double> weights, int share_bits);

/// The same for the kernel that draws patterns.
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
