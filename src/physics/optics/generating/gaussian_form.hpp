#pragma once

// The generating function of Gaussian copies is a Gaussian integral; readout_rule.hpp defines its
// L. Photons are added and subtracted by derivatives with respect to sources w, which shift the
// mean.

#include <memory>

#include "base/math/linalg.hpp"
#include "physics/channels/channel.hpp"
#include "physics/optics/generating/wick_sum.hpp"

namespace ptm {

/// One copy in normal order, on x_A, p_A, x_B, p_B, and not normalised.
struct SourcedGaussian {
  RealMatrix covariance;    ///< 0 for the vacuum, and not always positive
  Matrix shifts;            ///< the mean, then what each source adds to it
  Matrix exponent;          ///< the state has the factor exp((1, w)^T exponent (1, w) / 2)
  std::vector<int> orders;  ///< of the derivative for each source

  /// `form` is Gaussian or dressed, and passes these maps on Alice's side and Bob's.
  SourcedGaussian(const StateForm& form, const std::array<ModeMap, 2>& maps);
};

/// The integral for one such state in each port.
///
/// The variance s is added to each quadrature and taken out of L again. Then the form has a
/// positive real part, so it needs no pivoting, and each pivot's principal root is on the right
/// branch.
class GaussianForm {
 public:
  /// One side's L at a few points, ready for the integral.
  struct Points {
    std::vector<ComplexLanes> block;
    ComplexLanes factor;
  };
  /// The form with Alice's quadratures integrated out.
  struct Partial {
    std::vector<ComplexLanes> form, work, wick;
    ComplexLanes factor;
  };

  explicit GaussianForm(std::span<const SourcedGaussian* const> copies);

  /// The complex multiplications for one of Alice's points with one of Bob's.
  [[nodiscard]] double work() const;
  /// The factor by which the integral amplifies rounding.
  [[nodiscard]] double conditioning() const { return conditioning_; }

  /// Prepares one matrix L in each lane. The lanes beyond `complements` get L = 0.
  [[nodiscard]] Points points(std::span<const Matrix> complements) const;
  void integrate_alice(const Points& alice, Partial& partial) const;
  /// Finishes the integral, and returns NaN where it diverges.
  [[nodiscard]] ComplexLanes integrate_bob(const Points& bob, Partial& partial) const;

 private:
  int ports_, size_ = 0;
  double variance_ = 0, scale_ = 1, conditioning_ = 1;
  bool displaced_ = false;
  std::vector<ComplexLanes> form_;  ///< Alice's x and p, Bob's, then 1 and the sources if needed
  std::shared_ptr<const WickSum> wick_;
};

}  // namespace ptm
