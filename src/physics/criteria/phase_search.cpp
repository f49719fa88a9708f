#include "physics/criteria/phase_search.hpp"

#include <boost/math/tools/minima.hpp>

#include "base/math/numbers.hpp"
#include "base/runtime/activity.hpp"

namespace ptm {

double best_angle(const std::function<double(double)>& function, double period, int steps,
                  int bits) {
  const double step = period / steps;
  double best = 0, least = infinity, most = -infinity;
  for (int i = 0; i < steps; ++i) {
    interruption_point();
    const double value = function(i * step);
    most = std::max(most, value);
    if (value >= least) continue;
    least = value;
    best = i * step;
  }
  if (most - least < 1e-12) return best;
  const auto [angle, value] =
      boost::math::tools::brent_find_minima(function, best - step, best + step, bits);
  return value < least ? angle : best;
}

}  // namespace ptm
