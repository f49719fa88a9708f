#include "protocols/fixed/control.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <numbers>

#include "protocols/fixed/third_order.hpp"

namespace ptm {
namespace {

/// The control has dozens of stand-ins, and asks only whether one is far too often certified.
constexpr std::size_t control_drifts = 32;

/// The search compares witnesses, and needs no more digits than this.
constexpr double search_tolerance = 1e-6;

/// A stand-in with the name of its fit over the sweep; that is empty if few points would share it.
struct Suspect {
  StandIn stand_in;
  std::string fit;

  [[nodiscard]] Experiment in(const Experiment& experiment) const {
    return {stand_in.of(experiment.source, experiment.tolerance), experiment.apparatus,
            experiment.tolerance};
  }
};

Experiment without_noise(Experiment experiment) {
  experiment.change_noise([](Parameter& parameter) {
    parameter = {parameter.value, parameter.range};
  });
  return experiment;
}

/// Whether `value` divides the way between two of the `known` ones as Brent's method does where it
/// has no parabola.
bool is_golden_section(double value, const std::vector<double>& known) {
  constexpr double golden = 0.3819660F;
  return std::ranges::any_of(known, [&](double from) {
    return std::ranges::any_of(
        known, [&](double to) { return std::abs(from + golden * (to - from) - value) < 1e-14; });
  });
}

/// Seeks the products with the lowest witness in an experiment, on a coarse grid and then along
/// each coordinate. Until it follows a parabola, it visits shapes that are common to many points of
/// a sweep, and these have fits.
class MixtureSearch {
 public:
  using Shape = ProductMixtures::Shape;

  MixtureSearch(const Experiment& experiment, const Smoothed& smoothed)
      : smoothed_(smoothed),
        steady_(without_noise({experiment.source, experiment.apparatus,
                               std::max(experiment.tolerance, search_tolerance)})),
        mixtures_(steady_.source, steady_.tolerance) {}

  /// One product alone, which is the easiest to certify, and a mixture of two if that is lower.
  std::vector<Suspect> lowest() {
    constexpr double eighth = std::numbers::pi / 4;
    for (const double weight : {1.0, 0.5}) {
      witness_at({weight}, true);
      for (const double phase : {0.0, 2 * eighth}) {
        if (mixtures_.turns()) witness_at({weight, eighth, phase}, true);
      }
    }
    if (mixtures_.turns())
      search_along(&Shape::angle, any_.shape.angle - eighth, any_.shape.angle + eighth);
    search_along(&Shape::weight, 0, 1);
    std::vector<Suspect> found{suspect_of(alone_)};
    if (any_.shape.weight < 1) found.push_back(suspect_of(any_));
    return found;
  }

 private:
  struct Found {
    Shape shape = {};
    bool common = true;
    double witness = infinity;
  };

  static std::string fit_name(std::string_view lead, Shape shape) {
    return fmt::format("{} {} {} {}", lead, shape.weight, shape.angle, shape.phase);
  }

  [[nodiscard]] Suspect suspect_of(const Found& found) const {
    const auto mixture = [shape = found.shape](const Source& source, double tolerance) {
      const ProductMixtures mixtures(without_noise({source, {}}).source,
                                     std::max(tolerance, search_tolerance));
      return mixtures.of(source, shape, tolerance / 100);
    };
    return {{mixtures_.name_of(found.shape), mixture},
            found.common ? fit_name("mixture", found.shape) : ""};
  }

  [[nodiscard]] ThirdOrder seen_at(Shape shape, bool common) const {
    const auto mixed = [&](const ProductMixtures& mixtures, const Experiment& steady) {
      return Experiment{mixtures.of(steady.source, shape, steady.tolerance), steady.apparatus,
                        steady.tolerance};
    };
    const auto derive = [&](const Experiment& node) {
      const Experiment steady = without_noise(node);
      return mixed({steady.source, steady.tolerance}, steady);
    };
    const std::optional<ThirdOrder> fitted =
        common ? fitted_third_order(smoothed_, fit_name("steady mixture", shape), derive)
               : std::nullopt;
    return fitted ? *fitted : ThirdOrder(mixed(mixtures_, steady_));
  }

  double witness_at(Shape shape, bool common) {
    const Found found{shape, common, seen_at(shape, common).optimal.value};
    // Symmetry makes many shapes equal, and rounding must not choose among them.
    const auto beats = [&](const Found& other) { return found.witness < other.witness - tie; };
    if (beats(any_)) any_ = found;
    if (beats(alone_) && shape.weight == 1) alone_ = found;
    return found.witness;
  }

  void search_along(double Shape::*coordinate, double low, double high) {
    constexpr int bits = 5;
    std::uintmax_t steps = 5;
    const Found start = any_;
    std::vector<double> common_values{low, high};
    boost::math::tools::brent_find_minima(
        [&](double value) {
          Shape shape = start.shape;
          shape.*coordinate = value;
          const bool common = start.common && is_golden_section(value, common_values);
          if (common) common_values.push_back(value);
          return witness_at(shape, common);
        },
        low, high, bits, steps);
  }

  static constexpr double tie = 1e-9;

  const Smoothed& smoothed_;
  Experiment steady_;
  ProductMixtures mixtures_;
  Found alone_, any_;
};

/// What is known of a suspect before it is computed exactly.
struct Glance {
  std::optional<ThirdOrder> fitted;
  std::optional<Experiment> separable;  ///< made only where there is no fit
  Bounded witness;
};

Glance glance_at(const Suspect& suspect, const Experiment& experiment, const Smoothed& smoothed,
                 bool trusted) {
  const auto derive = [&](const Experiment& node) { return suspect.in(node); };
  const std::optional<ThirdOrder> fitted =
      suspect.fit.empty() ? std::nullopt : fitted_third_order(smoothed, suspect.fit, derive);
  // A fit must not hide a negative witness. Where the assumptions hold, there is none.
  if (fitted && (trusted || fitted->clear_witness() != 0)) return {fitted, {}, fitted->optimal};
  Experiment separable = suspect.in(experiment);
  const Bounded rough =
      fitted ? fitted->optimal : rough_witness(separable).value_or(Bounded{0, infinity});
  return {{}, std::move(separable), rough};
}

}  // namespace

SeparableControl control_of(const Experiment& experiment, const Smoothed& smoothed,
                            std::span<const StandIn> stand_ins,
                            const std::optional<RunCounts>& runs, double level) {
  // Where the test's assumptions hold, it is safe by proof.
  const bool trusted = experiment.meets_assumptions(3);
  std::vector<Suspect> suspects;
  for (const StandIn& stand_in : stand_ins) suspects.push_back({stand_in, stand_in.name});
  if (runs && !trusted)
    std::ranges::move(MixtureSearch(experiment, smoothed).lowest(), std::back_inserter(suspects));
  // A stand-in whose witness is surely positive, and above another's, decides nothing.
  std::vector<Glance> glances;
  double ceiling = infinity;
  for (const Suspect& suspect : suspects) {
    const Bounded rough =
        glances.emplace_back(glance_at(suspect, experiment, smoothed, trusted)).witness;
    ceiling = std::min(ceiling, std::max(0.0, rough.value + rough.error));
  }
  SeparableControl control{.safe = true};
  for (std::size_t index = 0; index < suspects.size(); ++index) {
    auto& [fitted, separable, rough] = glances[index];
    if (!separable && runs && !trusted && experiment.drifts())
      separable = suspects[index].in(experiment);
    const bool drifts = separable && separable->drifts();
    if (!drifts && rough.value - rough.error > ceiling) continue;
    const ThirdOrder seen = fitted ? *fitted : ThirdOrder(separable.value());
    const double witness = seen.clear_witness(), lowest = control.optimal.value_or(infinity);
    // Of stand-ins that are equal but for rounding, the first is named.
    if (witness < lowest - 10 * experiment.tolerance) control.state = suspects[index].stand_in.name;
    control.optimal = std::min(witness, lowest);
    if (!runs) {
      if (witness < 0) control.safe = false;
    } else if (control.safe == true && !trusted && (witness < 0 || drifts)) {
      // Otherwise the test's own guarantee holds. A fit's error counts against safety.
      const auto weakest = [](const Experiment& own) { return ThirdOrder(own).weakest(); };
      const std::vector<MomentPair> states =
          drifts ? over_drift(separable.value(), control_drifts, weakest)
                 : std::vector{fitted ? seen.strongest() : seen.weakest()};
      control.safe = certification_power(states, *runs, level) <= level;
    }
  }
  return control;
}

}  // namespace ptm
