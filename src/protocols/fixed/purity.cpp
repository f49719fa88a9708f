#include "protocols/fixed/purity.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>

#include "base/math/in_double.hpp"
#include "base/math/normal.hpp"
#include "protocols/fixed/certification.hpp"

namespace ptm {

double purity_p_value(const OddCounts& counts) {
  // Beyond this, the bound of Zubkov and Serov is within one count of the tail, and far quicker.
  constexpr double most_exact_trials = 4e6;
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

}  // namespace ptm
