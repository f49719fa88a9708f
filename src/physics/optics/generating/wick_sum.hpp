#pragma once

#include <map>
#include <memory>
#include <span>
#include <vector>

#include "base/math/lanes.hpp"

namespace ptm {

/// The derivative at w = 0 of exp(-(1, w)^T S (1, w) / 2 + S[0, 0] / 2), to given orders in each w:
/// the sum over all pairings. It is laid out once, and evaluated for many S.
class WickSum {
 public:
  /// Without `linear`, the first row of S is taken as 0.
  WickSum(const std::vector<int>& orders, bool linear);

  /// The same, but laid out only once for a thread that asks for it again and again.
  static std::shared_ptr<const WickSum> shared(const std::vector<int>& orders, bool linear);

  /// The multiplications in one evaluation; infinite if the sum was too long to lay out.
  [[nodiscard]] double work() const;

  /// `form` is the upper triangle of S, with `stride` between its rows.
  [[nodiscard]] ComplexLanes operator()(const ComplexLanes* form, int stride,
                                        std::vector<ComplexLanes>& space) const;

 private:
  struct Step {
    int target, source, row, column;
    double factor;
  };

  int derivative(std::vector<int> orders, std::map<std::vector<int>, int>& known);

  bool linear_;
  std::vector<Step> steps_;
  int derivatives_ = 1;
};

}  // namespace ptm
