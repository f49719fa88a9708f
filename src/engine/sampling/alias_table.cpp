#include "engine/sampling/alias_table.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cmath>
#include <numeric>

namespace ptm {

int alias_bits(std::size_t weights) {
  return std::max(1, static_cast<int>(std::bit_width(weights - 1)));
}

std::vector<AliasSlot> alias_slots(std::span<const double> weights, int share_bits) {
  assert(!weights.empty());
  const int bits = alias_bits(weights.size());
  // The shares add up exactly: the largest weight takes the rest.
  const std::int64_t full = std::int64_t{1} << share_bits;
  const long double scale =
      std::ldexp(1.0L, share_bits + bits) / std::accumulate(weights.begin(), weights.end(), 0.0L);
  std::vector<std::int64_t> shares(std::size_t{1} << bits);
  std::transform(weights.begin(), weights.end(), shares.begin(),
                 [&](double weight) { return std::llrint(weight * scale); });
  const std::int64_t rest =
      (full << bits) - std::accumulate(shares.begin(), shares.end(), std::int64_t{0});
  *std::max_element(shares.begin(), shares.end()) += rest;

  std::vector<AliasSlot> slots(shares.size());
  // The slots that lack shares fill this list from its start, and the others from its end.
  std::vector<std::uint32_t> order(shares.size());
  std::size_t short_of = 0, over = order.size();
  for (std::uint32_t slot = 0; slot < shares.size(); ++slot) {
    slots[slot] = {full, slot};
    order[shares[slot] < full ? short_of++ : --over] = slot;
  }
  // A donor gives until it lacks shares itself, and is then the next to be filled.
  while (short_of > 0) {
    const std::uint32_t donor = order[over++];
    std::int64_t left = shares[donor];
    do {
      const std::uint32_t slot = order[--short_of];
      slots[slot] = {shares[slot], donor};
      left -= full - shares[slot];
    } while (left >= full && short_of > 0);
    shares[donor] = left;
    if (left < full) order[short_of++] = donor;
  }
  return slots;
}

AliasTable::AliasTable(std::span<const double> weights) : bits_(alias_bits(weights.size())) {
  for (const AliasSlot& slot : alias_slots(weights, 32)) {
    keep_.push_back(static_cast<std::int32_t>(slot.kept - (std::int64_t{1} << 31)));
    alias_.push_back(slot.alias);
  }
}

}  // namespace ptm
