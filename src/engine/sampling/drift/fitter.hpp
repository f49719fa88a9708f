#pragma once

#include <memory>

#include "engine/sampling/drift/fit.hpp"

namespace ptm {

/// A fit's error is at most this share of the shot noise of all the runs that it serves.
inline constexpr double fit_error_share = 1.0 / 30;
inline constexpr double max_fit_terms = 20'000;
/// A cutoff that moves with the noise makes the probability of rare patterns jump. So a sum over
/// patterns is fitted as if one run had at least this variance, p (1 - p).
inline constexpr double least_pattern_variance = 1e-4;
/// What single precision may add to the error of a probability.
inline constexpr double single_rounding = 5e-7;

/// Limits the terms of a fit with many outputs, so that making it takes about 1 GB at most.
inline double most_fit_terms(std::size_t outputs) {
  constexpr double max_coefficients = 1e7;
  return std::min(max_fit_terms, max_coefficients / static_cast<double>(outputs));
}

struct FitGoal {
  double runs;   ///< of each series, over all the repetitions that the fit may serve
  double terms;  ///< the most terms that the fit may have; each takes one evaluation
  /// The fit will be evaluated in single precision, whose rounding adds to its error.
  bool single = false;
  /// The outputs are cumulative probabilities of patterns or categories. All then keep the same
  /// terms, so that the difference of two neighbours is as accurate as they are.
  bool of_patterns = false;
};

/// Fits probabilities that depend on slow noise, and checks the fit at points that it did not use.
class Fitter {
 public:
  /// Gives the exact probabilities at one value of the slow noise, and must be thread-safe.
  using Probabilities = std::function<std::vector<double>(const Experiment&)>;

  /// `circuits` names the series of runs that each probability belongs to.
  Fitter(SlowNoise noise, Probabilities probabilities, std::vector<int> circuits);
  Fitter(const Fitter&) = delete;
  Fitter& operator=(const Fitter&) = delete;

  /// Returns null if the goal is out of reach. Each fit refines the one before, so the goals since
  /// `restart` should get stricter.
  std::shared_ptr<const Fit> fit(const FitGoal& goal);
  /// Starts the next fit afresh, but keeps the exact probabilities that are known.
  void restart() { interpolant_.reset(); }

 private:
  using Points = SparseInterpolant::Points;

  struct Check {
    std::vector<float> normals;
    bool typical;   ///< if not, one of its normals is spread evenly into the far tails
    double weight;  ///< in the mean over the typical checks, or over the others
    std::vector<double> exact = {};
  };
  struct Error {
    double absolute = 0, relative = 0, rare = 0;
  };

  void evaluate_checks();
  void choose_variables(std::span<const double> scales);
  [[nodiscard]] std::vector<double> scales_for(const FitGoal& goal) const;
  /// Returns the exact probabilities at points in the interpolant's coordinates.
  Points evaluate(std::span<const Fit::Variable> variables, Points points);
  [[nodiscard]] Error error_of(const std::function<std::vector<double>(const Check&)>& fitted,
                               std::span<const double> scales) const;
  [[nodiscard]] std::vector<double> interpolated(const Check& check) const;
  [[nodiscard]] std::shared_ptr<const Fit> checked_fit(const FitGoal& goal, double allowed,
                                                       std::span<const double> scales,
                                                       bool pruned) const;
  std::shared_ptr<const Fit> try_fit(const FitGoal& goal);

  SlowNoise noise_;
  Probabilities probabilities_;
  std::vector<int> circuits_;
  std::vector<Check> checks_;
  std::vector<Fit::Variable> variables_;
  std::map<std::vector<double>, std::vector<double>> evaluated_;  ///< by places
  std::unique_ptr<SparseInterpolant> interpolant_;
};

}  // namespace ptm
