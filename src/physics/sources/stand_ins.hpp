#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/math/linalg.hpp"
#include "physics/sources/source.hpp"

namespace ptm {

/// A way to make a separable source, with the noise, channels and copy differences of another.
struct StandIn {
  std::string name;
  std::function<Source(const Source& source, double tolerance)> of;
};

/// The stand-ins that resemble a source: its states dephased in the Fock basis, the products of
/// their marginals, and the likely Fock products.
std::vector<StandIn> separable_stand_ins(const Source& source, double tolerance);

/// Mixtures of two product states that keep a source's local coherence, its classical correlations,
/// and the differences between its copies.
///
/// A state of coherent pairs becomes a mixture of its two coherent products. Any other is projected
/// on a vector u at Alice. That leaves a state s at Bob, and Alice gets her state given s. The two
/// vectors u are orthogonal, in the plane of the two leading eigenvectors of her marginal in the
/// first copy.
class ProductMixtures {
 public:
  struct Shape {
    double weight = 1;            ///< the weight of the first product
    double angle = 0, phase = 0;  ///< the first u is cos(angle) e1 + exp(i phase) sin(angle) e2
  };

  ProductMixtures(const Source& source, double tolerance);

  /// Whether the angle and the phase matter.
  [[nodiscard]] bool turns() const { return plane_.size() > 0; }
  [[nodiscard]] std::string name_of(Shape shape) const;
  [[nodiscard]] Source of(Source source, Shape shape, double tolerance) const;

 private:
  Matrix plane_;  ///< e1 and e2 as columns; empty for coherent pairs
};

}  // namespace ptm
