#pragma once

#include <vector>

#include "physics/optics/experiment.hpp"
#include "protocols/fixed/power.hpp"

namespace ptm {

/// What the circuits of two and three copies show on average.
struct ThirdOrder {
  MomentPair moments;
  Bounded quadratic, optimal;

  explicit ThirdOrder(const Experiment& experiment);

  /// The optimal witness, or 0 where that is within its error.
  [[nodiscard]] double clear_witness() const {
    return std::abs(optimal.value) > optimal.error ? optimal.value : 0;
  }
};

/// The optimal witness to a few digits, where those are much cheaper than all of them.
std::optional<Bounded> rough_witness(Experiment experiment);

/// The moments of `count` repetitions under drift, as `over_drift` picks them; without drift,
/// `mean`.
std::vector<MomentPair> repetitions_of(const Experiment& experiment, MomentPair mean,
                                       std::size_t count);

}  // namespace ptm
