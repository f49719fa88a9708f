#pragma once

#include "app/config/points.hpp"
#include "support/helpers.hpp"

namespace ptm::test {

/// A study's first point.
inline SampledPoint point(const Study& study) {
  const Points points(study);
  return points.at(0).sampled(points.orders());
}

inline Experiment experiment(const Study& study) { return point(study).experiment; }

}  // namespace ptm::test
