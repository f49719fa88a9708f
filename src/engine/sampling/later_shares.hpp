#pragma once

// A distribution as the share of all outcomes after each one, which keeps a rare tail accurate.

#include <cstdint>
#include <span>
#include <vector>

namespace ptm {

/// For each outcome but the last, the share of all the outcomes after it.
inline std::vector<double> later_shares(std::span<const double> probabilities) {
  std::vector<double> shares(probabilities.size() - 1);
  double later = 0;
  for (std::size_t i = shares.size(); i-- > 0;) shares[i] = later += probabilities[i + 1];
  for (double& share : shares) share /= later + probabilities.front();
  return shares;
}

/// The first outcome whose later ones are together less likely than `uniform`. The shares start
/// at `later[first]`.
template <class Later>
std::uint32_t outcome_of(const Later& later, std::size_t outcomes, double uniform,
                         std::size_t first = 0) {
  std::size_t low = 0, high = outcomes - 1;
  while (low < high) {
    const std::size_t middle = (low + high) / 2;
    if (later[first + middle] < uniform) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return static_cast<std::uint32_t>(low);
}

}  // namespace ptm
