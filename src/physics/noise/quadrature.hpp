#pragma once

#include <span>
#include <vector>

#include "physics/noise/parameter.hpp"

namespace ptm {

/// A value of a draw's standard normal z, with its weight.
struct Node {
  double z;
  double weight;
};

using Rule = std::vector<Node>;

/// Quadrature over the one z that `users` share.
///
/// Clipping puts a kink, and often a square root, at each end of a parameter's range. So the line
/// is cut there, and a piece may be mapped by a squared sine, in which those roots are smooth.
class NoiseMeasure {
 public:
  explicit NoiseMeasure(std::span<const Parameter> users);

  /// Whether a range or a window cuts the line.
  [[nodiscard]] bool has_ends() const { return !plain_normal_; }
  /// A Gauss rule with `nodes` nodes on each piece where some user varies. Only if it is `crowded`
  /// at the ends is it a rule in the mapped variable, and else in z.
  [[nodiscard]] Rule gauss(int nodes, bool crowded) const;
  /// A composite rule with 16 * `panels` nodes on each such piece; cheaper to make than `gauss`.
  [[nodiscard]] Rule composite(int panels) const;
  /// A likely z that is neither 0 nor clipped, so that it hides no other parameter's effect.
  [[nodiscard]] double typical() const;

 private:
  struct Piece {
    double low, high, mass;
    bool constant;
  };

  std::vector<Piece> pieces_;
  bool plain_normal_ = false;
};

/// A composite rule for a function of one parameter whose finest features are `feature` wide.
/// Without noise it is the one node z = 0.
Rule fine_rule(const Parameter& parameter, double feature);

}  // namespace ptm
