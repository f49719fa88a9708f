#include "protocols/randomized/sectors.hpp"

#include <map>

#include "base/math/numbers.hpp"

namespace ptm {

RunPattern RunPattern::of(const OutputDistribution& distribution, std::size_t index) {
  const auto numbers = std::span(distribution.counts).subspan(index * distribution.width());
  RunPattern pattern{randomized_circuits[randomized_choice.place_of(numbers[0])].id};
  std::copy_n(numbers.begin() + 1, pattern.counts.size(), pattern.counts.begin());
  return pattern;
}

bool RunPattern::missed() const {
  return (step(1) * (counts[1] - counts[4]) + step(2) * (counts[2] - counts[5])) % modulus() != 0;
}

Bounded sector_witness(const OutputDistribution& distribution, double triple_share) {
  std::map<PhotonTotals, long double> margins;
  for (std::size_t i = 0; i < distribution.probabilities.size(); ++i) {
    const RunPattern pattern = RunPattern::of(distribution, i);
    if (!pattern.missed()) continue;
    margins[pattern.totals()] += distribution.probabilities[i] *
                                 (pattern.triple() ? -1 / triple_share : 2 / (1 - triple_share));
  }
  long double sum = 0;
  for (const auto& entry : margins) sum += std::min(0.0L, entry.second);
  constexpr double rounding = 256 * epsilon;
  return {static_cast<double>(sum),
          rounding + (distribution.error + distribution.truncation) *
                         std::max(1 / triple_share, 2 / (1 - triple_share))};
}

}  // namespace ptm
