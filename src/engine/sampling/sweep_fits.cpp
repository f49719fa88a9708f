#include "engine/sampling/sweep_fits.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "ptm/error.hpp"

namespace ptm {
namespace {

/// Interpolation amplifies the errors at its nodes, so these are computed this much more precisely.
constexpr double node_precision = 30;
/// Below this tolerance, rounding alone would fail the checks of a fit.
constexpr double least_fitted_tolerance = 1e-12;

}  // namespace

GridFit& SweepFits::fit_named(std::string_view name) {
  const std::lock_guard lock(mutex_);
  const auto known = fits_.find(name);
  return known != fits_.end() ? known->second
                              : fits_.try_emplace(std::string(name), axes_).first->second;
}

/// The point's fingerprint follows the values.
std::optional<Approximation> SweepFits::node_at(std::size_t index,
                                                const Smoothed::Quantity& quantity,
                                                double tolerance) const try {
  std::optional<SampledPoint> point = points_(index);
  if (!point) return {};
  point->experiment.tolerance = std::min(point->experiment.tolerance, tolerance / node_precision);
  Approximation node = quantity(point->experiment, *point->protocol);
  if (node.keys.empty()) {
    node.kind += node.values.size() << 48;
  } else {
    node.keys.push_back(std::numeric_limits<std::uint64_t>::max());
  }
  node.values.push_back(point->fingerprint);
  return node;
} catch (const InputError&) {
  // The point meets the error again if it is its own.
  return {};
}

Smoothed SweepFits::at(std::size_t index, const SampledPoint& point) {
  if (!GridFit::can_serve(axes_)) return {point.experiment, *point.protocol};
  return {point.experiment, *point.protocol,
          [this, index, &point](std::string_view name, const Smoothed::Quantity& quantity,
                                double tolerance) -> std::optional<Approximation> {
            if (tolerance < least_fitted_tolerance) return {};
            std::optional<Approximation> result = fit_named(name).at(
                index, tolerance,
                [&](std::size_t node) { return node_at(node, quantity, tolerance); });
            if (!result || std::abs(result->values.back() - point.fingerprint) > tolerance / 2)
              return {};
            result->values.pop_back();
            if (result->keys.empty()) {
              result->kind -= result->values.size() << 48;
            } else {
              result->keys.pop_back();
            }
            return result;
          }};
}

}  // namespace ptm
