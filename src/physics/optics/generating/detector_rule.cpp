#include "physics/optics/generating/detector_rule.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "physics/optics/detector_response.hpp"

namespace ptm {
namespace {

constexpr int max_rule_points = 1024;
/// A noisy efficiency is averaged for each photon number, which takes its square.
constexpr int max_noisy_photons = 200;
constexpr double negligible_tail = 1e-19;
/// A smaller circle aliases less and so needs fewer points, but amplifies rounding.
constexpr std::array circle_radii{1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.03, 0.0};
/// Beyond this the signs of the exact sum for wires cancel all digits.
constexpr int max_summed_wires = 24;

/// Outcomes as functions of the photon number: a limit, and the difference from it.
struct PhotonFunctions {
  Matrix differences;  ///< outcome by photons
  Vector limits;
  double beyond = 0;  ///< bounds the differences for more photons
};

struct Circle {
  double radius = 1;
  int points = 1;
  double aliasing = infinity, amplification = 1;
};

/// Cheaper if both are within the limits; otherwise more accurate.
bool better(const Circle& rule, const Circle& other, RuleLimits limits) {
  const auto rank = [&](const Circle& one) {
    const bool within =
        one.aliasing <= limits.aliasing && one.amplification <= limits.amplification;
    return std::pair(
        !within, within
                     ? one.points
                     : one.aliasing + 16 * epsilon * std::pow(one.amplification, limits.detectors));
  };
  return rank(rule) < rank(other);
}

/// L points on a circle of radius r reproduce a function up to L - 1 photons, and then repeat it
/// with the factor r^L.
Circle best_circle(const PhotonFunctions& functions, const PhotonTail& tail, RuleLimits limits) {
  const auto known = static_cast<int>(functions.differences.cols());
  const RealVector squares = functions.differences.cwiseAbs2().colwise().maxCoeff();
  std::vector<double> envelope(known + 1, functions.beyond);
  for (int photons = known; photons-- > 0;)
    envelope[photons] = std::max(envelope[photons + 1], std::sqrt(squares(photons)));
  const double limit = functions.limits.cwiseAbs2().maxCoeff();
  const int most = functions.beyond > 0 ? known : max_rule_points;
  Circle best;
  for (const double radius : circle_radii) {
    Circle circle{radius, 0};
    double power = 1, scaled_squares = 0;
    do {
      if (circle.points < known) scaled_squares += squares(circle.points) / (power * power);
      ++circle.points;
      power *= radius;
      circle.aliasing = tail[std::min<std::size_t>(circle.points, tail.size() - 1)] *
                        (power * envelope[0] + envelope[std::min(circle.points, known)]);
    } while (circle.aliasing > limits.aliasing && circle.points < most && power > 1e-100);
    circle.amplification = std::sqrt(std::max(1.0, limit + scaled_squares / circle.points));
    if (radius == 1)
      circle.amplification = 1;  // the limit joins the point z = 1, and all values are at most 1
    if (radius == 1 || better(circle, best, limits)) best = circle;
    if (circle.amplification > 1e8) break;
  }
  return best;
}

DetectorRule rule_on(const Circle& circle, const PhotonFunctions& functions) {
  const int count = circle.points;
  const bool limit_apart = circle.radius < 1 && !functions.limits.isZero(0);
  DetectorRule rule{
      Vector::Ones(count + (limit_apart ? 1 : 0)), {}, circle.aliasing, circle.amplification};
  rule.weights.setZero(functions.limits.size(), rule.points.size());
  for (int p = 1; 2 * p <= count; ++p) {
    rule.points(p) = 2 * p == count ? -1 : std::polar(1.0, 2 * std::numbers::pi * p / count);
    rule.points(count - p) = std::conj(rule.points(p));
  }
  double scale = 1.0 / count;
  for (int photons = 0; photons < std::min<Eigen::Index>(count, functions.differences.cols());
       ++photons) {
    if (photons > 0) scale /= circle.radius;
    for (Eigen::Index outcome = 0; outcome < rule.weights.rows(); ++outcome) {
      const Complex value = scale * functions.differences(outcome, photons);
      for (int p = 0; p < count && value != 0.0; ++p)
        rule.weights(outcome, p) += times(value, std::conj(rule.points(p * photons % count)));
    }
  }
  rule.points.head(count) *= circle.radius;
  rule.weights.col(limit_apart ? count : 0) += functions.limits;
  return rule;
}

/// Each set of dark wires is a point: the light is only allowed on the others.
DetectorRule exact_wires_rule(const DetectorModel& detector, Complex phase) {
  const int wires = detector.wires;
  const std::vector<double> dark = dark_count_probabilities(detector.dark_counts);
  DetectorRule rule{Vector(wires + 1), Matrix(1, wires + 1)};
  Complex term = 1;
  for (int lit = 0; lit < wires; ++lit) term *= phase;
  for (int lit = wires; lit >= 0; --lit) {
    rule.points(lit) = 1.0 * lit / wires;
    rule.weights(0, lit) = term * mean_power(dark, rule.points(lit));
    term *= (1.0 - phase) * std::conj(phase) * (lit / (wires - lit + 1.0));
  }
  rule.amplification = std::max(1.0, rule.weights.norm());
  return rule;
}

DetectorRule behind_efficiency(DetectorRule rule, double efficiency) {
  for (Complex& point : rule.points) point = 1 - efficiency + efficiency * point;
  return rule;
}

/// Bounds how far any outcome can be from its limit, in light that is brighter than for these
/// readings. More light only moves them toward saturation, or out of a response matrix.
double unsaturated_bound(std::span<const double> readings, std::optional<int> saturated) {
  double bound = 0;
  for (int reading = 0; reading < std::ssize(readings); ++reading)
    bound += reading == saturated ? 0 : 2 * readings[reading];
  return bound;
}

/// The probability of each reading, as a function of the photons.
PhotonFunctions reading_functions(const DetectorModel& detector, int most_photons) {
  const std::optional<int> settled =
      detector.efficiency.noisy() ? std::nullopt : settling_arrivals(detector);
  const std::optional<int> saturated = saturated_reading(detector);
  const int last = std::min(most_photons, settled.value_or(max_noisy_photons));
  const Response response = response_of(detector, 1, last);
  Eigen::Index readings = 1;
  for (const std::vector<double>& row : response) readings = std::max(readings, std::ssize(row));
  PhotonFunctions functions{Matrix::Zero(readings, last + 1), Vector::Zero(readings)};
  if (saturated && *saturated < readings) functions.limits(*saturated) = 1;
  for (int photons = 0; photons <= last; ++photons) {
    for (int reading = 0; reading < std::ssize(response[photons]); ++reading)
      functions.differences(reading, photons) = response[photons][reading];
  }
  functions.differences.colwise() -= functions.limits;
  functions.beyond = last == settled ? 0 : unsaturated_bound(response.back(), saturated);
  return functions;
}

PhotonFunctions phase_function(const DetectorModel& detector, Complex phase, int most_photons) {
  const std::optional<int> settled =
      detector.efficiency.noisy() ? std::nullopt : settling_arrivals(detector);
  const std::optional<int> saturated = saturated_reading(detector);
  const int last = std::min(most_photons, settled.value_or(max_noisy_photons));
  const Response response = response_of(detector, 1, last);
  PhotonFunctions function{Matrix(1, last + 1), Vector::Zero(1)};
  if (saturated) function.limits(0) = std::polar(1.0, std::arg(phase) * *saturated);
  for (int photons = 0; photons <= last; ++photons)
    function.differences(0, photons) = mean_power(response[photons], phase) - function.limits(0);
  function.beyond = last == settled ? 0 : unsaturated_bound(response.back(), saturated);
  return function;
}

}  // namespace

const std::vector<double>& chernoff_arguments() {
  static const std::vector<double> arguments = [] {
    std::vector<double> all(56);
    for (std::size_t i = 0; i < all.size(); ++i) all[i] = 0.004 * std::pow(1.25, i);
    return all;
  }();
  return arguments;
}

PhotonTail chernoff_tail(std::span<const double> logarithms) {
  std::vector<double> exponents(logarithms.begin(), logarithms.end()), steps;
  for (const double x : chernoff_arguments()) steps.push_back(std::log1p(x));
  PhotonTail tail{1};
  while (tail.back() > negligible_tail && std::ssize(tail) <= max_rule_points) {
    double least = 0;
    for (std::size_t i = 0; i < steps.size(); ++i)
      least = std::min(least, exponents[i] -= steps[i]);
    tail.push_back(std::exp(least));
  }
  return tail;
}

DetectorRule phase_rule(const DetectorModel& detector, Complex phase, const PhotonTail& tail,
                        RuleLimits limits) {
  // A fixed efficiency only moves the points.
  const bool fixed = !detector.efficiency.noisy();
  const double efficiency = fixed ? detector.efficiency.value : 1;
  if (phase == 1.0 && !detector.response) return {Vector::Ones(1), Matrix::Ones(1, 1)};
  if (fixed && detector.linear()) {
    return behind_efficiency(
        {Vector::Constant(1, phase),
         Matrix::Constant(1, 1, mean_power(dark_count_probabilities(detector.dark_counts), phase))},
        efficiency);
  }
  DetectorModel rest = detector;
  if (fixed) rest.efficiency = {1};
  const PhotonFunctions function = phase_function(rest, phase, static_cast<int>(tail.size()) - 1);
  const Circle circle = best_circle(function, tail, limits);
  if (fixed && detector.wires > 0 && detector.wires <= max_summed_wires &&
      saturated_reading(detector) == detector.wires) {
    DetectorRule exact = exact_wires_rule(detector, phase);
    if (better({0, detector.wires + 1, 0, exact.amplification}, circle, limits))
      return behind_efficiency(std::move(exact), efficiency);
  }
  return behind_efficiency(rule_on(circle, function), efficiency);
}

DetectorRule photon_rule(double efficiency, int top, bool capped, const PhotonTail& tail,
                         RuleLimits limits) {
  PhotonFunctions functions{Matrix::Identity(top + 1, top + 1), Vector::Zero(top + 1)};
  if (capped) {
    functions.limits(top) = 1;
    functions.differences.row(top).array() -= 1;
  }
  return behind_efficiency(rule_on(best_circle(functions, tail, limits), functions), efficiency);
}

DetectorRule reading_rule(const DetectorModel& detector, int top, const PhotonTail& tail,
                          RuleLimits limits) {
  DetectorModel rest = detector;
  const double efficiency = rest.efficiency.noisy() ? 1 : std::exchange(rest.efficiency.value, 1);
  const PhotonTail seen = efficiency > 0 ? tail : PhotonTail{1, 0};
  const PhotonFunctions functions = reading_functions(rest, static_cast<int>(seen.size()) - 1);
  DetectorRule rule = rule_on(best_circle(functions, seen, limits), functions);
  rule.weights.conservativeResize(std::min<Eigen::Index>(top + 1, rule.weights.rows()),
                                  Eigen::NoChange);
  return behind_efficiency(std::move(rule), efficiency);
}

}  // namespace ptm
