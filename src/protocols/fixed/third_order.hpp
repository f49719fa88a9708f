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

  /// The moments, with the whole error of the witness counted against a violation.
  [[nodiscard]] MomentPair weakest() const { return {moments.p2, moments.p3 + optimal.error}; }

  /// The optimal witness, or 0 where that is within its error.
  [[nodiscard]] double clear_witness() const {
    return std::abs(optimal.value) > optimal.error ? optimal.value : 0;
  }
};

/// The optimal witness at a loose tolerance; empty where that would save little time.
std::optional<Bounded> rough_witness(Experiment experiment);

}  // namespace ptm
