#pragma once

#include <string>
#include <vector>

#include "app/config/keys.hpp"

namespace ptm {

/// Every point's rows are held in memory.
inline constexpr std::size_t max_points = 2'000'000;

struct SweepAxis {
  std::string path;
  std::vector<Value> values;
  /// The points for which one value lasts. Keys that move together have the same.
  std::size_t stride = 1;

  [[nodiscard]] const Value& at(std::size_t point) const {
    return values[point / stride % values.size()];
  }
};

struct Sweep {
  std::vector<SweepAxis> axes;  ///< in the order in which they are written
  std::size_t points = 1;
};

/// Reads `[sweep]`.
Sweep read_sweep(const Section& sweep);

void describe_sweep_keys(KeyDescriptions& all);

}  // namespace ptm
