#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/math/numbers.hpp"

namespace ptm {

/// The witnesses that a set of measured orders allows: the third-order ones, and each level of the
/// Hankel and Descartes hierarchies whose moments are all there (arXiv:2504.15831, Sec. II).
class MomentCriteria {
 public:
  /// The places of the third-order witnesses among `names`.
  static constexpr std::size_t linear = 0, quadratic = 1, optimal = 2;

  /// `orders` must be in ascending order.
  explicit MomentCriteria(std::span<const int> orders);

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  /// Every order up to this is measured.
  [[nodiscard]] int top() const { return top_; }
  [[nodiscard]] bool has_third_order() const { return top_ >= 3; }

  /// Appends the witnesses of the orders' moments. Each error bounds the effect of the moments'
  /// errors and of rounding.
  void evaluate(std::span<const Bounded> moments, std::vector<Bounded>& witnesses) const;

 private:
  int top_ = 1;
  std::vector<std::string> names_;
};

/// Returns p3 - 4 p2^2 / (3 + p2^2) (arXiv:2504.15831, Sec. IV B 3). It is negative for entangled
/// Gaussian states, and says nothing of others.
Bounded gaussian_witness(Bounded p2, Bounded p3);
/// (4 p2 / (3 + p2))^2 - p3, which no Gaussian state makes negative.
double gaussian_physicality(double p2, double p3);

}  // namespace ptm
