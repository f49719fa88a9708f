#include "engine/sampling/drift/fitter.hpp"

#include <cassert>
#include <cmath>
#include <numbers>

#include "base/math/normal.hpp"
#include "base/runtime/parallel.hpp"
#include "engine/sampling/random.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr std::size_t typical_checks = 16;
constexpr double farthest_check = 6;
/// The threshold for new terms falls between these two multiples of the allowed error.
constexpr double first_threshold = 16, last_threshold = 1e-3;
/// A variable is not `rooted` if a trial fit along it alone reaches this error with so many terms.
constexpr std::size_t trial_terms = 14;
constexpr double trial_threshold = 1e-8;

SparseInterpolant::Norm largest_over(std::span<const double> scales) {
  return [scales](std::span<const double> values) {
    double largest = 0;
    for (std::size_t i = 0; i < scales.size(); ++i)
      largest = std::max(largest, std::abs(values[i]) / scales[i]);
    return largest;
  };
}

LejaAxis axis_of(const Fit::Variable& variable) {
  return LejaAxis(
      [&](double coordinate) { return variable.noise.share_below(variable.place_at(coordinate)); });
}

template <class Lanes>
std::vector<double> all_outputs(const kernels::FitPlan<typename Lanes::Real>& plan,
                                std::span<const float> normals) {
  const FitValues<Lanes> values(plan, normals);
  std::vector<double> all(plan.outputs.size);
  for (std::size_t i = 0; i < all.size(); ++i) all[i] = values[i];
  return all;
}

}  // namespace

Fitter::Fitter(SlowNoise noise, Probabilities probabilities, std::vector<int> circuits)
    : noise_(std::move(noise)),
      probabilities_(std::move(probabilities)),
      circuits_(std::move(circuits)) {
  assert(!noise_.variables().empty());
}

void Fitter::evaluate_checks() {
  const std::size_t draws = noise_.draws().size(), spread = std::max(typical_checks, draws);
  std::vector<Check> checks;
  PhiloxEngine engine({}, 0);
  for (std::size_t i = 0; i < typical_checks + spread; ++i) {
    Check& check = checks.emplace_back(Check{{}, i < typical_checks, 1.0 / typical_checks});
    for (std::size_t draw = 0; draw < draws; ++draw)
      check.normals.push_back(static_cast<float>(normal_quantile(engine.uniform())));
    if (check.typical) continue;
    const double stratum = static_cast<double>(i - typical_checks) + engine.uniform();
    const double z = farthest_check * (2 * stratum / static_cast<double>(spread) - 1);
    check.normals[i % draws] = static_cast<float>(z);
    check.weight = 2 * farthest_check / static_cast<double>(spread) * std::exp(-z * z / 2) /
                   std::sqrt(2 * std::numbers::pi);
  }
  parallel_for(checks.size(), [&](std::size_t i) {
    checks[i].exact = probabilities_(noise_.at_normals(checks[i].normals));
  });
  checks_ = std::move(checks);
}

/// Returns each output's standard deviation in one run, sqrt(p (1 - p)), at least 1 / sqrt(runs).
std::vector<double> Fitter::scales_for(const FitGoal& goal) const {
  const double least = std::max(1 / goal.runs, goal.of_patterns ? least_pattern_variance : 0);
  std::vector<double> scales(circuits_.size());
  for (std::size_t output = 0; output < scales.size(); ++output) {
    double variance = 0;
    for (const Check& check : checks_)
      variance += check.weight / 2 * check.exact[output] * (1 - check.exact[output]);
    scales[output] = std::sqrt(std::max(variance, least));
  }
  return scales;
}

Fitter::Points Fitter::evaluate(std::span<const Fit::Variable> variables, Points points) {
  for (std::vector<double>& point : points) {
    for (std::size_t v = 0; v < point.size(); ++v) point[v] = variables[v].place_at(point[v]);
  }
  Points values(points.size());
  parallel_for(points.size(), [&](std::size_t i) {
    const auto known = evaluated_.find(points[i]);
    values[i] =
        known != evaluated_.end() ? known->second : probabilities_(noise_.at_places(points[i]));
  });
  for (std::size_t i = 0; i < points.size(); ++i) evaluated_.try_emplace(points[i], values[i]);
  return values;
}

/// Decides by a trial fit which variables are `rooted`. Only those converge where a parameter meets
/// a square root at the end of its range, as in sqrt(1 - alpha^2).
void Fitter::choose_variables(std::span<const double> scales) {
  std::vector<Fit::Variable> plain;
  std::vector<double> anchor;
  for (const SlowNoise::Variable& variable : noise_.variables())
    anchor.push_back(axis_of(plain.emplace_back(Fit::Variable{variable, false})).node(0));
  std::vector<Fit::Variable> chosen = plain;
  for (std::size_t v = 0; v < plain.size(); ++v) {
    // The error at the node that would come next.
    const auto trial_error = [&](bool rooted) {
      std::vector<Fit::Variable> variables = plain;
      variables[v].rooted = rooted;
      const auto along = [&](const Points& coordinates) {
        Points points(coordinates.size(), anchor);
        for (std::size_t i = 0; i < points.size(); ++i) points[i][v] = coordinates[i][0];
        return evaluate(variables, points);
      };
      const LejaAxis axis = axis_of(variables[v]);
      SparseInterpolant line({axis}, along);
      if (line.refine(trial_threshold, largest_over(scales), trial_terms)) return 0.0;
      const std::vector<double> next{axis.node(trial_terms)};
      const std::vector<double> exact = along({next}).front(), fitted = line.at(next);
      double worst = 0;
      for (std::size_t i = 0; i < exact.size(); ++i)
        worst = std::max(worst, std::abs(exact[i] - fitted[i]) / scales[i]);
      return worst * axis.size(trial_terms);
    };
    const double error = plain[v].noise.bounded ? trial_error(false) : 0;
    chosen[v].rooted = error > 0 && trial_error(true) < error;
  }
  variables_ = std::move(chosen);
}

Fitter::Error Fitter::error_of(const std::function<std::vector<double>(const Check&)>& fitted,
                               std::span<const double> scales) const {
  std::array<std::vector<double>, 2> squares;
  squares.fill(std::vector<double>(scales.size()));
  for (const Check& check : checks_) {
    const std::vector<double> values = fitted(check);
    for (std::size_t i = 0; i < values.size(); ++i)
      squares[check.typical ? 0 : 1][i] += check.weight * std::pow(values[i] - check.exact[i], 2);
  }
  Error error;
  for (std::size_t i = 0; i < scales.size(); ++i) {
    const double square = std::max(squares[0][i], squares[1][i]);
    const double own = std::isfinite(square) ? std::sqrt(square) : infinity;
    error = {std::max(error.absolute, own), std::max(error.relative, own / scales[i]),
             error.rare + (scales[i] <= std::sqrt(least_pattern_variance) ? own : 0)};
  }
  return error;
}

std::vector<double> Fitter::interpolated(const Check& check) const {
  std::vector<double> point;
  point.reserve(variables_.size());
  for (const Fit::Variable& variable : variables_)
    point.push_back(variable.coordinate_of(check.normals[variable.noise.draw]));
  return interpolant_->at(point);
}

/// Returns the fit if the kernels' own arithmetic keeps it within the allowed error; else null.
std::shared_ptr<const Fit> Fitter::checked_fit(const FitGoal& goal, double allowed,
                                               std::span<const double> scales, bool pruned) const {
  std::vector<Fit::Output> outputs;
  outputs.reserve(scales.size());
  for (std::size_t i = 0; i < scales.size(); ++i) {
    outputs.push_back(
        {interpolant_->series(i, pruned ? allowed * scales[i] / 4 : 0), circuits_[i]});
  }
  auto fit = std::make_shared<Fit>(variables_, outputs, allowed * std::ranges::min(scales) / 16);
  if (!fit->serves()) return nullptr;
  Error error = error_of(
      [&](const Check& check) {
        return all_outputs<kernels::ScalarDoubles>(fit->plan(), check.normals);
      },
      scales);
  if (error.relative > allowed) return nullptr;
  if (goal.single) {
    const double before = error.absolute;
    error = error_of(
        [&](const Check& check) {
          return all_outputs<kernels::ScalarLanes>(fit->single_plan(), check.normals);
        },
        scales);
    if (error.relative > allowed && error.absolute > before + single_rounding) return nullptr;
  }
  fit->error = error.absolute;
  fit->relative_error = error.relative;
  fit->rare_error = goal.of_patterns ? error.rare : 0;
  return fit;
}

std::shared_ptr<const Fit> Fitter::try_fit(const FitGoal& goal) {
  if (checks_.empty()) evaluate_checks();
  if (variables_.empty()) choose_variables(scales_for({.runs = 1 / least_pattern_variance}));
  if (!interpolant_) {
    std::vector<LejaAxis> axes;
    axes.reserve(variables_.size());
    for (const Fit::Variable& variable : variables_) axes.push_back(axis_of(variable));
    interpolant_ = std::make_unique<SparseInterpolant>(
        std::move(axes), [this](const Points& points) { return evaluate(variables_, points); });
  }
  const std::vector<double> scales = scales_for(goal);
  const double allowed = fit_error_share / std::sqrt(goal.runs);
  for (double threshold = first_threshold; threshold > last_threshold; threshold /= 4) {
    const bool room = interpolant_->refine(threshold * allowed, largest_over(scales),
                                           static_cast<std::size_t>(goal.terms));
    const Error error = error_of([&](const Check& check) { return interpolated(check); }, scales);
    // Small terms are judged as if the variables were independent, which misleads where they share
    // a draw.
    for (const bool pruned : {true, false}) {
      if (error.relative > allowed / 2 || (pruned && goal.of_patterns)) continue;
      if (auto fit = checked_fit(goal, allowed, scales, pruned)) return fit;
    }
    if (!room) break;
  }
  return nullptr;
}

std::shared_ptr<const Fit> Fitter::fit(const FitGoal& goal) {
  try {
    return try_fit(goal);
  } catch (const InputError&) {
    // Far in a tail the state may be undefined or too large. Exact tables meet that only if a
    // repetition goes there.
    return nullptr;
  }
}

}  // namespace ptm
