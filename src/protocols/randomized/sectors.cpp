#include "protocols/randomized/sectors.hpp"

namespace ptm {
namespace {

constexpr int count_bits = 10;

}  // namespace

RunPattern RunPattern::of(const OutputDistribution& distribution, std::size_t index) {
  const auto numbers = std::span(distribution.counts).subspan(index * distribution.width());
  RunPattern pattern{randomized_circuits[randomized_choice.place_of(numbers[0])].id};
  std::copy_n(numbers.begin() + 1, pattern.counts.size(), pattern.counts.begin());
  return pattern;
}

RunPattern RunPattern::standing_for(bool triple, PhotonTotals totals, bool missed) {
  RunPattern pattern{triple ? triple_circuit : pair_circuits.front(),
                     {totals[0], 0, 0, totals[1], 0, 0}};
  if (!missed) return pattern;
  const int from = totals[0] > 0 ? 0 : 3;
  --pattern.counts[from];
  ++pattern.counts[from + 1];
  return pattern;
}

std::uint64_t RunPattern::key() const {
  std::uint64_t number = std::ranges::find(all_circuits, circuit) - all_circuits.begin();
  for (const int count : counts) number = number << count_bits | count;
  return number;
}

RunPattern RunPattern::of_key(std::uint64_t key) {
  RunPattern pattern{all_circuits[(key >> 6 * count_bits) % all_circuits.size()]};
  for (int at = 5; at >= 0; --at, key >>= count_bits)
    pattern.counts[at] = static_cast<int>(key % (1U << count_bits));
  return pattern;
}

bool RunPattern::missed() const {
  return (step(1) * (counts[1] - counts[4]) + step(2) * (counts[2] - counts[5])) % modulus() != 0;
}

}  // namespace ptm
