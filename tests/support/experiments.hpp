#pragma once

#include "app/config/points.hpp"
#include "support/helpers.hpp"

namespace ptm::test {

/// A study's first point.
inline Experiment experiment(const Study& study) {
  const Points points(study);
  return points.at(0).experiment(points.orders());
}

}  // namespace ptm::test
