#pragma once

// The generating function gives the mean of z^N for the photons N at a detector. So any function
// of N that is a sum of such powers has a known mean.

#include "physics/optics/apparatus.hpp"

namespace ptm {

/// Item L bounds the probability of L or more photons. The last also holds for every larger L.
using PhotonTail = std::vector<double>;

/// The x at which `chernoff_tail` needs the logarithm of the mean of (1 + x)^N, or a bound on it.
const std::vector<double>& chernoff_arguments();
PhotonTail chernoff_tail(std::span<const double> logarithms);

/// Outcome k of N photons is the sum over p of weights(k, p) points(p)^N.
struct DetectorRule {
  Vector points;
  Matrix weights;
  double aliasing = 0;       ///< bounds the error of that in the mean
  double amplification = 1;  ///< of rounding errors that are independent from point to point
};

struct RuleLimits {
  double aliasing, amplification;
  int detectors;  ///< the power to which the amplification is raised
};

/// For the mean of phase^reading. It has the fewest points within the limits, or the least error.
DetectorRule phase_rule(const DetectorModel& detector, Complex phase, const PhotonTail& tail,
                        RuleLimits limits);

/// For the probabilities of 0 to `top` photons behind `efficiency`. With `capped`, the last takes
/// all larger numbers too.
DetectorRule photon_rule(double efficiency, int top, bool capped, const PhotonTail& tail,
                         RuleLimits limits);

}  // namespace ptm
