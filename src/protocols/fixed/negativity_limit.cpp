#include "protocols/fixed/negativity_limit.hpp"

#include <algorithm>
#include <cmath>

#include "base/math/bisection.hpp"
#include "base/math/numbers.hpp"
#include "physics/criteria/negativity_bound.hpp"
#include "protocols/fixed/certification.hpp"

namespace ptm {
namespace {

/// The share of misses, from `seen` toward `end`, at which the deviance reaches `allowed`.
double share_at_deviance(double seen, double runs, double end, double allowed) {
  seen = std::clamp(seen, 0.0, runs);
  const auto share_at = [&](double way) { return std::lerp(seen / runs, end, way); };
  return share_at(
      bisected(
          0.0, 1.0,
          [&](double way) { return binomial_deviance(seen, runs * share_at(way), runs) > allowed; },
          [](double low, double high) { return high - low <= 1e-6 * low + epsilon; })
          .second);
}

}  // namespace

double negativity_lower_limit(const ClassCounts& counts, double level) {
  // The true moments have two deviances whose sum is below the critical statistic. Each step covers
  // a stretch of that edge by its weakest corner.
  constexpr int steps = 128;
  const double critical = critical_statistic(level);
  const auto runs2 = static_cast<double>(counts.runs2), runs3 = static_cast<double>(counts.runs3);
  const double misses2 = runs2 - static_cast<double>(counts.zeros2) + 1;
  const double misses3 = runs3 - static_cast<double>(counts.zeros3) - 1;
  double least = infinity;
  for (int step = 0; step < steps; ++step) {
    const double p2 = 1 - 2 * share_at_deviance(misses2, runs2, 1, critical * (step + 1) / steps);
    const double p3 =
        1 - 1.5 * share_at_deviance(misses3, runs3, 0, critical * (steps - step) / steps);
    least = std::min(least, negativity_bound(p2, p3));
  }
  return least;
}

}  // namespace ptm
