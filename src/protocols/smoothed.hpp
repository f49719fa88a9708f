#pragma once

#include <functional>
#include <optional>
#include <string_view>

#include "base/math/grid_fit.hpp"
#include "physics/optics/experiment.hpp"

namespace ptm {

class ProtocolModel;

/// One point of a sweep, which may take costly numbers from a fit over its neighbours.
class Smoothed {
 public:
  /// It is also called for other points, with a smaller tolerance, so it must take all that differs
  /// between points from its arguments. Where it throws `InputError`, there is no fit.
  using Quantity = std::function<Approximation(const Experiment&, const ProtocolModel&)>;
  using Fit = std::function<std::optional<Approximation>(std::string_view name, const Quantity&,
                                                         double tolerance)>;

  /// Without `fit`, the point stands alone. The first two arguments must outlive this.
  Smoothed(const Experiment& experiment, const ProtocolModel& protocol, Fit fit = {})
      : experiment_(experiment), protocol_(protocol), fit_(std::move(fit)) {}

  /// The quantity from a checked fit, or nothing where none serves. Throughout a sweep, one `name`
  /// stands for one quantity. `tolerance` is in place of the experiment's.
  [[nodiscard]] std::optional<Approximation> fitted(std::string_view name, const Quantity& quantity,
                                                    std::optional<double> tolerance = {}) const {
    return fit_ ? fit_(name, quantity, tolerance.value_or(experiment_.tolerance)) : std::nullopt;
  }
  [[nodiscard]] bool has_neighbours() const { return fit_ != nullptr; }
  [[nodiscard]] Approximation exact(const Quantity& quantity) const {
    return quantity(experiment_, protocol_);
  }
  /// The quantity from a fit where one serves, and else exactly.
  [[nodiscard]] Approximation operator()(std::string_view name, const Quantity& quantity) const {
    std::optional<Approximation> result = fitted(name, quantity);
    return result ? std::move(*result) : exact(quantity);
  }

 private:
  const Experiment& experiment_;
  const ProtocolModel& protocol_;
  Fit fit_;
};

}  // namespace ptm
