#pragma once

// Interpolation of a costly function on a grid, from its values at a few of the grid's own points.
// The grid is cut into patches until a polynomial passes its checks on each, or the patch is too
// small to gain from one. So kinks and holes cost time, and never accuracy.

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

namespace ptm {

/// Numbers that are costly to compute, and smooth in the parameters that they depend on.
struct Approximation {
  std::vector<double> values;
  double error = 0;  ///< bounds the sum of the values' errors
  /// Ascending names for the values, where their list differs from point to point. A value that is
  /// missing counts as 0.
  std::vector<std::uint64_t> keys = {};
  bool fitted = false;  ///< whether the values were interpolated
  /// Tells apart lists that mean different things. No polynomial joins two kinds.
  std::uint64_t kind = 0;
};

/// One direction of a grid. Point p is at place p / stride % size along it.
struct GridAxis {
  std::size_t size = 1, stride = 1;
  /// The ascending coordinates of the places, or nothing if the function may jump between them.
  std::vector<double> coordinates = {};
};

/// Fits one function, patch by patch, as its points are asked for. What it gives for a point
/// depends neither on the order of the calls nor on their threads, which share the evaluations.
class GridFit {
 public:
  /// Gives the function at a point, far within the tolerance, or nothing where it has no value.
  using Evaluate = std::function<std::optional<Approximation>(std::size_t point)>;

  /// The axes must outlive this.
  explicit GridFit(const std::vector<GridAxis>& axes) : axes_(axes) {}

  /// The function at a point, or nothing where no fit serves. The fit adds half of `tolerance` to
  /// the error. All calls must pass the same function, and those along smooth axes the same
  /// tolerance.
  std::optional<Approximation> at(std::size_t point, double tolerance, const Evaluate& evaluate);

  /// Whether the grid is large enough for any fit.
  static bool can_serve(const std::vector<GridAxis>& axes);

 private:
  struct Stretch;
  struct Box;
  struct Cut;
  struct Polynomial;
  struct Patch;
  class Attempt;

  Patch& root_of(std::size_t point);

  const std::vector<GridAxis>& axes_;
  std::mutex mutex_;
  std::map<std::size_t, std::shared_ptr<Patch>> roots_;  ///< by their first points
};

}  // namespace ptm
