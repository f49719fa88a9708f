#include "engine/sampling/drift/slow_noise.hpp"

#include <cassert>
#include <cmath>

#include "base/math/normal.hpp"
#include "kernels/normal.hpp"

namespace ptm {
namespace {

/// The normal conditioned on `window` that has the same quantile as `normal`.
double conditioned(Range window, double normal) {
  if (window == any_real) return normal;
  if (normal > 0) return -conditioned({-window.high, -window.low}, -normal);
  const double below = normal_cdf(window.low);
  return normal_quantile(below + (normal_cdf(window.high) - below) * normal_cdf(normal));
}

SlowNoise::Draw draw_of(const Parameter& parameter) {
  if (parameter.correlated()) return {parameter.correlation, parameter.draw};
  return {infinity, parameter.draw};
}

}  // namespace

double SlowNoise::Variable::place_of(double normal) const {
  return 2 * (conditioned(window, normal) - box.low) / (box.high - box.low) - 1;
}

double SlowNoise::Variable::z_at(double place) const {
  return std::lerp(box.low, box.high, (place + 1) / 2);
}

double SlowNoise::Variable::share_below(double place) const {
  const double below = normal_cdf(window.low);
  return (normal_cdf(z_at(place)) - below) / (normal_cdf(window.high) - below);
}

SlowNoise::SlowNoise(Experiment experiment) : experiment_(std::move(experiment)) {
  std::vector<Parameter> slow;
  experiment_.change_noise([&](const Parameter& parameter) {
    if (parameter.slow()) slow.push_back(parameter);
  });
  std::ranges::stable_sort(slow, {}, [](const Parameter& parameter) {
    return std::pair(draw_of(parameter).correlation, parameter.draw);
  });
  for (const Parameter& parameter : slow) {
    if (draws_.empty() || draws_.back() != draw_of(parameter)) draws_.push_back(draw_of(parameter));
    const Variable variable = variable_of(parameter);
    if (std::ranges::count(variables_, variable) == 0) variables_.push_back(variable);
  }
}

SlowNoise::Variable SlowNoise::variable_of(const Parameter& parameter) const {
  const Range window = parameter.window;
  const double low =
      std::max(window.low, (parameter.range.low - parameter.value) / parameter.sigma);
  const double high =
      std::min(window.high, (parameter.range.high - parameter.value) / parameter.sigma);
  constexpr double far = kernels::max_normal;
  return {
      static_cast<int>(std::ranges::find(draws_, draw_of(parameter)) - draws_.begin()),
      window,
      {low > -far ? low : conditioned(window, -far), high < far ? high : conditioned(window, far)},
      low > -far || high < far};
}

Experiment SlowNoise::fixed(const std::function<double(const Variable&)>& z_of) const {
  Experiment result = experiment_;
  result.change_noise([&](Parameter& parameter) {
    if (parameter.slow())
      parameter = {.value = parameter.at(z_of(variable_of(parameter))), .range = parameter.range};
  });
  return result;
}

Experiment SlowNoise::at_normals(std::span<const float> normals) const {
  assert(normals.size() == draws_.size());
  return fixed([&](const Variable& variable) {
    return conditioned(variable.window, normals[variable.draw]);
  });
}

Experiment SlowNoise::at_places(std::span<const double> places) const {
  assert(places.size() == variables_.size());
  return fixed([&](const Variable& variable) {
    return variable.z_at(places[std::ranges::find(variables_, variable) - variables_.begin()]);
  });
}

}  // namespace ptm
