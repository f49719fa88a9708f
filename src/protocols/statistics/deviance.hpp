#pragma once

#include <algorithm>
#include <cmath>

namespace ptm {

/// The deviance of a binomial count: 2 * trials * the Kullback-Leibler divergence of the observed
/// share from the expected one. By Chernoff's bound, its tail is at most exp(-deviance / 2).
inline double binomial_deviance(double observed, double expected, double trials) {
  // The two logarithms cancel to first order, so both are written in terms of the excess.
  const double excess = observed - expected;
  const double hits = observed > 0 ? observed * std::log1p(excess / expected) : 0;
  const double rest =
      observed < trials ? (trials - observed) * std::log1p(-excess / (trials - expected)) : 0;
  return std::max(0.0, 2 * (hits + rest));
}

}  // namespace ptm
