#pragma once

// The generating function gives the mean of z^N for the photons N at a detector. So any function
// of N that is a sum of such powers has a known mean.

#include "physics/optics/apparatus.hpp"

namespace ptm {

/// Item L bounds the probability of L or more photons. The last also holds for every larger L.
using PhotonTail = std::vector<double>;

/// `chernoff_tail` bounds P(N >= L) by <(1 + x)^N> / (1 + x)^L. It takes the logarithm of that
/// mean, or a bound on it, at each x of `chernoff_arguments`.
const std::vector<double>& chernoff_arguments();
PhotonTail chernoff_tail(std::span<const double> logarithms);

/// Writes outcome k of N photons as the sum over p of weights(k, p) points(p)^N.
struct DetectorRule {
  Vector points;
  Matrix weights;
  double aliasing = 0;       ///< bounds the mean error of that sum
  double amplification = 1;  ///< the factor on the points' independent rounding errors
};

struct RuleLimits {
  double aliasing, amplification;
  int detectors;  ///< the power to which the amplification is raised
};

/// Returns the rule for phase^reading with the fewest points within the limits, or the least error.
DetectorRule phase_rule(const DetectorModel& detector, Complex phase, const PhotonTail& tail,
                        RuleLimits limits);

/// Returns the rule for the probabilities of 0 to `top` photons behind `efficiency`. With `capped`,
/// the last takes all larger numbers too.
DetectorRule photon_rule(double efficiency, int top, bool capped, const PhotonTail& tail,
                         RuleLimits limits);

/// Returns the rule for the probabilities of a detector's readings from 0 up to at most `top`.
DetectorRule reading_rule(const DetectorModel& detector, int top, const PhotonTail& tail,
                          RuleLimits limits);

}  // namespace ptm
