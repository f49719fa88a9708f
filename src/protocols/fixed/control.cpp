#include "protocols/fixed/control.hpp"

#include <boost/math/tools/minima.hpp>
#include <numbers>

#include "protocols/fixed/third_order.hpp"

namespace ptm {
namespace {

/// The control has dozens of stand-ins, and asks only whether one is far too often certified.
constexpr std::size_t control_drifts = 32;

/// The search compares witnesses, and needs no more digits than this.
constexpr double search_tolerance = 1e-6;

/// The products with the lowest witness in this experiment: one alone, which is the easiest to
/// certify, and a mixture of two. They are sought on a coarse grid, and then along each coordinate.
std::vector<StandIn> searched_stand_ins(const Experiment& experiment) {
  Experiment steady{experiment.source, experiment.apparatus,
                    std::max(experiment.tolerance, search_tolerance)};
  steady.change_noise([](Parameter& parameter) { parameter = {parameter.value, parameter.range}; });
  const ProductMixtures mixtures(steady.source, steady.tolerance);
  struct Found {
    ProductMixtures::Shape shape = {};
    double witness = infinity;
  } alone, any;
  const auto witness_at = [&](ProductMixtures::Shape shape) {
    const double witness = ThirdOrder({mixtures.of(steady.source, shape, steady.tolerance).source,
                                       steady.apparatus, steady.tolerance})
                               .optimal.value;
    if (witness < any.witness) any = {shape, witness};
    if (witness < alone.witness && shape.weight == 1) alone = {shape, witness};
    return witness;
  };
  const auto search_along = [&](double ProductMixtures::Shape::*coordinate, double low,
                                double high) {
    constexpr int bits = 5;
    std::uintmax_t steps = 5;
    boost::math::tools::brent_find_minima(
        [&, shape = any.shape](double value) mutable {
          shape.*coordinate = value;
          return witness_at(shape);
        },
        low, high, bits, steps);
  };
  constexpr double eighth = std::numbers::pi / 4;
  for (const double weight : {1.0, 0.5}) {
    witness_at({weight});
    for (const double phase : {0.0, 2 * eighth}) {
      if (mixtures.turns()) witness_at({weight, eighth, phase});
    }
  }
  if (mixtures.turns())
    search_along(&ProductMixtures::Shape::angle, any.shape.angle - eighth,
                 any.shape.angle + eighth);
  search_along(&ProductMixtures::Shape::weight, 0, 1);
  const double cut = experiment.tolerance / 100;
  std::vector<StandIn> found{mixtures.of(experiment.source, alone.shape, cut)};
  if (any.shape.weight < 1) found.push_back(mixtures.of(experiment.source, any.shape, cut));
  return found;
}

}  // namespace

SeparableControl control_of(const Experiment& experiment, std::vector<StandIn> stand_ins,
                            const std::optional<RunCounts>& runs, double level) {
  // Where the test's assumptions hold, it is safe by proof.
  if (runs && !experiment.meets_assumptions(3))
    std::ranges::move(searched_stand_ins(experiment), std::back_inserter(stand_ins));
  SeparableControl control;
  bool safe = true;
  // A stand-in whose witness is surely positive, and above another's, decides nothing.
  std::vector<Bounded> rough;
  double ceiling = infinity;
  for (const StandIn& stand_in : stand_ins) {
    rough.push_back(rough_witness({stand_in.source, experiment.apparatus, experiment.tolerance})
                        .value_or(Bounded{0, infinity}));
    ceiling = std::min(ceiling, std::max(0.0, rough.back().value + rough.back().error));
  }
  for (std::size_t index = 0; index < stand_ins.size(); ++index) {
    const StandIn& stand_in = stand_ins[index];
    const Experiment separable{stand_in.source, experiment.apparatus, experiment.tolerance};
    if (!separable.drifts() && rough[index].value - rough[index].error > ceiling) continue;
    const ThirdOrder seen(separable);
    const double witness = seen.clear_witness();
    if (witness < control.optimal.value_or(infinity)) control = {witness, stand_in.name};
    if (!runs) {
      safe &= witness >= 0;
    } else if (safe && (witness < 0 || separable.drifts())) {
      // Otherwise the test's own guarantee holds.
      safe &=
          certification_power(
              over_drift(separable, control_drifts,
                         [&](const Experiment& repetition) {
                           return (separable.drifts() ? ThirdOrder(repetition) : seen).weakest();
                         }),
              *runs, level) <= level;
    }
  }
  control.safe = safe;
  return control;
}

}  // namespace ptm
