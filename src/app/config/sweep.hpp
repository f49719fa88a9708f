#pragma once

#include <string>
#include <vector>

#include "app/config/keys.hpp"

namespace ptm {

/// The limit on a sweep's size, since every point's rows are held in memory.
inline constexpr std::size_t max_points = 2'000'000;

struct SweepAxis {
  std::string path;
  std::vector<Value> values;
  /// How many points in a row share one value. Keys that move together have the same stride.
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
