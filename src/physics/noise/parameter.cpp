#include "physics/noise/parameter.hpp"

#include <fmt/format.h>

#include <cassert>

#include "base/math/digest.hpp"
#include "base/math/normal.hpp"

namespace ptm {

Parameter Parameter::centred_at(double centre) const {
  assert(range.low <= centre && centre <= range.high);
  Parameter moved = *this;
  moved.value = centre;
  if (relative > 0) moved.sigma = relative * std::abs(centre);
  moved.window =
      moved.noisy() && bounds == Bounds::truncate
          ? Range{(range.low - centre) / moved.sigma, (range.high - centre) / moved.sigma}
          : any_real;
  return moved;
}

Parameter Parameter::independent(std::uint64_t tag) const {
  Parameter other = *this;
  if (noisy()) other.draw = digest(fmt::format("{}/{}", draw, tag)).low;
  return other;
}

Parameter Parameter::drifted(const Drift& drift) const {
  if (!drifts()) return *this;
  const double below = normal_cdf(window.low);
  const double inside = normal_cdf(window.high) - below;
  return {.value = at(normal_quantile(below + inside * drift(draw))), .range = range};
}

Parameter Draws::fix(const Parameter& parameter) const {
  if (!parameter.noisy()) return parameter;
  const auto found = std::find(names_.begin(), names_.end(), parameter.draw + offset_);
  if (found == names_.end()) return parameter;
  return {.value = parameter.at(z_[found - names_.begin()]), .range = parameter.range};
}

}  // namespace ptm
