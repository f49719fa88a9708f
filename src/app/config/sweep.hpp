#pragma once

#include <span>
#include <string>
#include <vector>

#include "app/config/keys.hpp"
#include "base/math/grid_fit.hpp"

namespace ptm {

/// The limit on a sweep's size, since some 80 bytes of each row are held in memory.
inline constexpr std::size_t max_points = 2'000'000;

/// The values of a swept key. Those of a range are kept as bare numbers, since they may be
/// millions.
struct SweepValues {
  std::vector<Value> listed = {};
  std::vector<double> steps = {};
  int line = 0;  ///< of the steps

  [[nodiscard]] std::size_t size() const { return listed.size() + steps.size(); }
  [[nodiscard]] bool empty() const { return size() == 0; }
  [[nodiscard]] Value operator[](std::size_t index) const;
};

struct SweepAxis {
  std::string path;
  SweepValues values;
  /// How many points in a row share one value. Keys that move together have the same stride.
  std::size_t stride = 1;

  [[nodiscard]] Value at(std::size_t point) const { return values[point / stride % values.size()]; }
};

struct Sweep {
  std::vector<SweepAxis> axes;  ///< in the order in which they are written
  std::size_t points = 1;
};

/// Reads `[sweep]`.
Sweep read_sweep(const Section& sweep);

/// The directions of the grid. One is smooth if its keys take real numbers that rise or fall
/// steadily.
std::vector<GridAxis> grid_of(std::span<const SweepAxis> axes);

void describe_sweep_keys(KeyDescriptions& all);

}  // namespace ptm
