#include "engine/sampling/drift/swept_noise.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <set>
#include <string>

#include "base/math/digest.hpp"
#include "base/math/normal.hpp"
#include "base/runtime/parallel.hpp"
#include "engine/sampling/drift/stages.hpp"
#include "engine/sampling/random.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// A fit's `kind` has two bits for each variable, and above them a hash of the expectations' kind.
constexpr std::size_t max_swept_variables = 20, variable_bits = 2 * max_swept_variables + 1;
constexpr std::size_t max_swept_terms = 600;
/// A variable is `rooted` unless a trial fit along it alone converges within so many terms.
constexpr std::size_t max_plain_terms = 24;
/// These are shares of the precision. Terms come and go from point to point, and so must be far
/// below what the fit over the sweep resolves.
constexpr double exact_tolerance_share = 1e-3, refined_term_share = 3e-3, dropped_term_share = 3e-4;
constexpr int noise_checks = 6;

/// Each further variable multiplies the terms that a precision takes.
double precision_for(std::size_t variables) {
  return std::clamp(1e-9 * std::pow(4.0, static_cast<double>(variables) - 2), 1e-9, 1e-6);
}

/// The nodes of a variable. They are the same at every point, so those of a variable that is
/// clipped cannot follow its distribution, and serve all its places alike.
const LejaAxis& common_axis(const SlowNoise::Variable& variable) {
  static const LejaAxis normal(
      [](double place) { return normal_cdf(kernels::max_normal * place); });
  static const LejaAxis even([](double place) { return std::acos(-place) / std::numbers::pi; });
  return variable.bounded ? even : normal;
}

/// Interpolates the expectations of one experiment in its slow noise.
class NoiseInterpolation {
 public:
  NoiseInterpolation(const Experiment& experiment, const ProtocolModel& protocol)
      : noise_(experiment), protocol_(protocol) {
    for (const SlowNoise::Variable& variable : noise_.variables()) {
      variables.push_back({variable, false});
      axes_.push_back(common_axis(variable));
    }
  }

  /// Throws `InputError` if no polynomial of an affordable size passes the checks.
  SparseInterpolant fit(double precision) {
    const double threshold = refined_term_share * precision;
    for (std::size_t v = 0; v < variables.size(); ++v) {
      if (!variables[v].noise.bounded) continue;
      SparseInterpolant line({axes_[v]}, [&](const Points& along) {
        Points points(along.size());
        for (std::size_t i = 0; i < points.size(); ++i) {
          for (const LejaAxis& axis : axes_) points[i].push_back(axis.node(0));
          points[i][v] = along[i][0];
        }
        return outputs_at(points);
      });
      variables[v].rooted = !line.refine(threshold, absolute_sum, max_plain_terms);
    }
    SparseInterpolant whole(axes_, [this](const Points& points) { return outputs_at(points); });
    if (!whole.refine(threshold, absolute_sum, max_swept_terms) || check(whole) > precision / 2)
      throw InputError("the slow noise has no fit");
    return whole;
  }

  std::vector<Fit::Variable> variables;
  std::map<std::uint64_t, std::size_t> outputs;  ///< by the expectation's key or place
  bool keyed = false;
  std::optional<std::uint64_t> kind;  ///< of the expectations
  double error = 0;                   ///< of the exact values

 private:
  using Points = SparseInterpolant::Points;

  Points outputs_at(Points points) {
    std::vector<Approximation*> missing;
    std::vector<const std::vector<double>*> places;
    for (std::vector<double>& point : points) {
      for (std::size_t v = 0; v < point.size(); ++v) point[v] = variables[v].place_at(point[v]);
      if (const auto [entry, is_new] = known_.try_emplace(point); is_new) {
        places.push_back(&entry->first);
        missing.push_back(&entry->second);
      }
    }
    parallel_for(missing.size(), [&](std::size_t i) {
      *missing[i] = protocol_.expectations(noise_.at_places(*places[i]));
    });
    for (std::vector<double>& point : points) {
      const Approximation& exact = known_.at(point);
      if (std::exchange(kind, exact.kind).value_or(exact.kind) != exact.kind)
        throw InputError("the slow noise has no fit");
      keyed |= !exact.keys.empty();
      error = std::max(error, exact.error);
      point.assign(outputs.size(), 0);
      for (std::size_t i = 0; i < exact.values.size(); ++i) {
        const std::size_t output =
            outputs.try_emplace(exact.keys.empty() ? i : exact.keys[i], outputs.size())
                .first->second;
        point.resize(outputs.size());
        point[output] = exact.values[i];
      }
    }
    return points;
  }

  /// The root mean square error at random draws of the noise.
  double check(const SparseInterpolant& interpolant) {
    PhiloxEngine engine({}, 0);
    Points points(noise_checks);
    for (std::vector<double>& point : points) {
      std::vector<double> normals(noise_.draws().size());
      for (double& normal : normals) normal = normal_quantile(engine.uniform());
      for (const Fit::Variable& variable : variables)
        point.push_back(variable.coordinate_of(normals[variable.noise.draw]));
    }
    Points exact = outputs_at(points);
    double squares = 0;
    for (std::size_t i = 0; i < points.size(); ++i) {
      const std::vector<double> fitted = interpolant.at(points[i]);
      exact[i].resize(outputs.size());
      for (std::size_t output = 0; output < fitted.size(); ++output)
        exact[i][output] -= fitted[output];
      squares += std::pow(absolute_sum(exact[i]), 2);
    }
    return std::isfinite(squares) ? std::sqrt(squares / noise_checks) : infinity;
  }

  SlowNoise noise_;
  const ProtocolModel& protocol_;
  std::vector<LejaAxis> axes_;
  std::map<std::vector<double>, Approximation> known_;  ///< by places
};

/// Adds a term, and all that have no higher degree in any variable.
void add_with_lower_terms(Degrees degrees, std::set<Degrees>& terms) {
  if (!terms.insert(degrees).second) return;
  for (std::uint8_t& degree : degrees) {
    if (degree == 0) continue;
    --degree;
    add_with_lower_terms(degrees, terms);
    ++degree;
  }
}

/// Two bits for each variable say whether it is bounded, and whether it is rooted.
std::uint64_t kind_of(std::span<const Fit::Variable> variables) {
  std::uint64_t kind = 1;
  for (const Fit::Variable& variable : variables)
    kind = kind << 2 | (variable.noise.bounded ? 2 : 0) | (variable.rooted ? 1 : 0);
  return kind;
}

}  // namespace

/// What all rows of one patch of the sweep have in common.
struct SweptNoise::Layout {
  /// A term with no higher degree in any variable than another one.
  struct Lower {
    std::size_t term;
    double at_node;    ///< its Newton polynomial at the other's node
    double chebyshev;  ///< its coefficient in the other's Newton polynomial
  };
  struct Place {
    std::size_t term, expectation;
  };

  std::vector<double> sizes;              ///< of each term's Newton polynomial
  std::vector<std::vector<Lower>> lower;  ///< for each term, with itself last
  std::vector<Place> places;              ///< of each coefficient
  Approximation expectations;             ///< their keys, and values of 0
  std::optional<Fit> pattern;
};

/// A coefficient is scaled by the size of its polynomial, so that errors add as they are.
Approximation SweptNoise::coefficients_of(const Experiment& experiment,
                                          const ProtocolModel& protocol, double precision) {
  Experiment precise = experiment;
  precise.tolerance = std::min(precise.tolerance, exact_tolerance_share * precision);
  NoiseInterpolation interpolation(precise, protocol);
  if (interpolation.variables.empty() || interpolation.variables.size() > max_swept_variables)
    throw InputError("the slow noise has no fit");
  const SparseInterpolant interpolant = interpolation.fit(precision);

  const std::uint64_t kind = interpolation.kind.value_or(0);
  std::map<std::uint64_t, double> values;
  const std::lock_guard lock(mutex_);
  for (const SparseInterpolant::Term& term : interpolant.terms()) {
    if (!values.empty() &&
        absolute_sum(term.surpluses) * term.size < dropped_term_share * precision)
      continue;
    for (const auto& [expectation, output] : interpolation.outputs) {
      if (output >= term.surpluses.size()) continue;
      std::string name(term.degrees.begin(), term.degrees.end());
      const std::uint64_t key =
          digest(name.append(fmt::format(" {} {}", expectation, kind))).low >> 1;
      meanings_.try_emplace(key, Coefficient{term.degrees, expectation, interpolation.keyed, kind});
      values[key] = term.surpluses[output] * term.size;
    }
  }
  Approximation all{
      .error = interpolation.error + precision / 2,
      .kind = kind_of(interpolation.variables) | digest(std::to_string(kind)).low << variable_bits};
  for (const auto& [key, value] : values) {
    all.keys.push_back(key);
    all.values.push_back(value);
  }
  return all;
}

const SweptNoise::Layout& SweptNoise::layout_of(const Approximation& coefficients,
                                                std::span<const Fit::Variable> variables) {
  const std::lock_guard lock(mutex_);
  std::shared_ptr<const Layout>& known = layouts_[{coefficients.kind, coefficients.keys}];
  if (known) return *known;

  std::set<Degrees> term_set;
  std::set<std::uint64_t> expectation_set;
  for (const std::uint64_t key : coefficients.keys) {
    add_with_lower_terms(meanings_.at(key).degrees, term_set);
    expectation_set.insert(meanings_.at(key).expectation);
  }
  // In this order, a term comes after all its lower ones.
  const std::vector terms(term_set.begin(), term_set.end());
  const std::vector expectations(expectation_set.begin(), expectation_set.end());
  const auto place_in = [](const auto& sorted, const auto& item) -> std::size_t {
    return std::ranges::lower_bound(sorted, item) - sorted.begin();
  };
  Layout layout;
  const Coefficient& any = meanings_.at(coefficients.keys.front());
  layout.expectations = {
      .values = std::vector<double>(expectations.size()), .fitted = true, .kind = any.kind};
  if (any.keyed) layout.expectations.keys = expectations;
  for (const std::uint64_t key : coefficients.keys) {
    const Coefficient& own = meanings_.at(key);
    layout.places.push_back(
        {place_in(terms, own.degrees), place_in(expectations, own.expectation)});
  }
  Fit::Output numbered{{}, 0};
  for (std::size_t t = 0; t < terms.size(); ++t) {
    numbered.series[terms[t]] = static_cast<double>(t + 1);
    double& size = layout.sizes.emplace_back(1);
    std::vector<std::vector<double>> at_node;
    for (std::size_t v = 0; v < variables.size(); ++v) {
      const LejaAxis& axis = common_axis(variables[v].noise);
      size *= axis.size(terms[t][v]);
      at_node.push_back(axis.newton(axis.node(terms[t][v])));
    }
    std::vector<Layout::Lower>& lower = layout.lower.emplace_back();
    for (std::size_t other = 0; other <= t; ++other) {
      if (!std::ranges::equal(terms[other], terms[t], std::less_equal())) continue;
      Layout::Lower& own = lower.emplace_back(Layout::Lower{other, 1, 1});
      for (std::size_t v = 0; v < variables.size(); ++v) {
        own.at_node *= at_node[v][terms[other][v]];
        own.chebyshev *= common_axis(variables[v].noise).chebyshev(terms[t][v], terms[other][v]);
      }
    }
  }
  layout.pattern.emplace(variables, std::span(&numbered, 1), 1);
  return *(known = std::make_shared<const Layout>(std::move(layout)));
}

std::shared_ptr<const Fit> SweptNoise::fit_for(const Smoothed& point, const Experiment& experiment,
                                               const RunModel& model) {
  if (!point.has_neighbours()) return nullptr;
  const SlowNoise noise(experiment);
  const double precision = precision_for(noise.variables().size());
  const std::optional<Approximation> coefficients = point.fitted(
      "slow noise " + std::to_string(noise.variables().size()),
      [&](const Experiment& other, const ProtocolModel& protocol) {
        return coefficients_of(other, protocol, precision);
      },
      precision);
  if (!coefficients || coefficients->keys.empty()) return nullptr;
  std::vector<Fit::Variable> variables;
  for (std::size_t later = noise.variables().size();
       const SlowNoise::Variable& variable : noise.variables())
    variables.push_back({variable, (coefficients->kind >> 2 * --later & 1) != 0});
  if (kind_of(variables) != coefficients->kind % (std::uint64_t{1} << variable_bits))
    return nullptr;
  const Layout& layout = layout_of(*coefficients, variables);
  if (!layout.pattern->serves()) return nullptr;

  // The tallies' probabilities at each node give their own Newton series, and that their Chebyshev
  // series.
  const std::size_t terms = layout.sizes.size(), width = layout.expectations.values.size();
  const std::size_t outputs = model.tallies();
  std::vector<double> given(terms * width), newton(terms * outputs), chebyshev(newton.size());
  for (std::size_t i = 0; i < layout.places.size(); ++i) {
    const auto [term, expectation] = layout.places[i];
    given[term * width + expectation] = coefficients->values[i] / layout.sizes[term];
  }
  Approximation frozen = layout.expectations;
  frozen.error = coefficients->error;
  for (std::size_t t = 0; t < terms; ++t) {
    std::ranges::fill(frozen.values, 0);
    for (const Layout::Lower& lower : layout.lower[t]) {
      for (std::size_t i = 0; i < width; ++i)
        frozen.values[i] += lower.at_node * given[lower.term * width + i];
    }
    std::vector<double> surpluses = beyond_tallies(model.laws_from(frozen));
    if (surpluses.size() != outputs || !std::isfinite(absolute_sum(surpluses))) return nullptr;
    for (const Layout::Lower& lower :
         std::span(layout.lower[t]).first(layout.lower[t].size() - 1)) {
      for (std::size_t i = 0; i < outputs; ++i)
        surpluses[i] -= lower.at_node * newton[lower.term * outputs + i];
    }
    std::ranges::copy(surpluses, newton.data() + t * outputs);
    for (const Layout::Lower& lower : layout.lower[t]) {
      for (std::size_t i = 0; i < outputs; ++i)
        chebyshev[lower.term * outputs + i] += lower.chebyshev * surpluses[i];
    }
  }

  auto fit = std::make_shared<Fit>(*layout.pattern, variables, series_of_tallies(model.laws),
                                   chebyshev, precision / 16);
  fit->error = coefficients->error;
  fit->rare_error = model.many_categories ? fit->error : 0;
  const std::vector<double> means = beyond_tallies(model.laws);
  for (std::size_t i = 0; i < outputs; ++i) {
    double size = 0;
    for (std::size_t t = 0; t < terms; ++t) size += std::abs(chebyshev[t * outputs + i]);
    // Large terms that cancel would leave too much of their rounding in single precision.
    if (experiment.correlated() && size * 0x1p-24 > single_rounding) return nullptr;
    const double variance =
        std::max(means[i] * (1 - means[i]), model.many_categories ? least_pattern_variance : 0);
    if (size > 0)
      fit->relative_error = std::max(fit->relative_error, fit->error / std::sqrt(variance));
  }
  if (experiment.correlated()) fit->error += single_rounding / 8;
  return fit;
}

}  // namespace ptm
