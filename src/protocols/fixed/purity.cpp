#include "protocols/fixed/purity.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <cmath>

#include "base/math/in_double.hpp"
#include "base/math/normal.hpp"
#include "protocols/fixed/certification.hpp"

namespace ptm {

namespace {

/// Beyond this, the bound of Zubkov and Serov is within one count of the tail, and far quicker.
constexpr double most_exact_trials = 4e6;

}  // namespace

double purity_p_value(const OddCounts& counts) {
  const auto both = static_cast<double>(counts.both);
  const auto lone = static_cast<double>(std::min(counts.alice, counts.bob));
  if (both <= lone) return 1;
  const double tail =
      both + lone <= most_exact_trials
          ? boost::math::ibeta(both, lone + 1, 0.5, InDouble())
          : normal_cdf(-std::sqrt(binomial_deviance(std::max(both - 1, (both + lone) / 2),
                                                    (both + lone) / 2, both + lone)));
  return std::clamp(2 * tail, 1e-300, 1.0);
}

std::int64_t least_lone_to_fail(std::int64_t both, double level) {
  const double critical = -normal_quantile(level / 2), odd = static_cast<double>(both);
  const auto fails = [&](std::int64_t lone) {
    // The saddle point decides all but the counts that are very near the level.
    const double trials = odd + static_cast<double>(lone);
    if (lone > 0 && lone < both && trials <= most_exact_trials) {
      const double score =
          std::sqrt(binomial_deviance(odd - 0.5, trials / 2, trials)) * (1 - 1 / (12 * trials));
      if (std::abs(score - critical) > 0.03 * critical / static_cast<double>(lone))
        return score < critical;
    }
    return purity_p_value({both, lone, lone}) > level;
  };
  // The normal approximation is within a few counts.
  const double gap = critical * (std::sqrt(2 * odd + critical * critical / 4) - critical / 2);
  auto lone = static_cast<std::int64_t>(std::max(0.0, odd - gap));
  if (fails(lone)) {
    while (lone > 0 && fails(lone - 1)) --lone;
  } else {
    while (!fails(++lone)) continue;
  }
  return lone;
}

}  // namespace ptm
