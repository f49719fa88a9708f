#include "protocols/fixed/third_order.hpp"

#include "physics/criteria/moment_criteria.hpp"
#include "physics/optics/moments.hpp"

namespace ptm {

ThirdOrder::ThirdOrder(const Experiment& experiment) {
  constexpr std::array orders{2, 3};
  const auto bounded = with_errors(expected_moments(experiment, orders, false), orders, experiment);
  std::vector<Bounded> witnesses;
  MomentCriteria(orders).evaluate(bounded, witnesses);
  moments = {bounded.front().value, bounded.back().value};
  quadratic = witnesses[MomentCriteria::quadratic];
  optimal = witnesses[MomentCriteria::optimal];
}

std::optional<Bounded> rough_witness(Experiment experiment) {
  constexpr double rough_tolerance = 1e-5;
  if (experiment.apparatus.only_loses() || experiment.tolerance > rough_tolerance / 100) return {};
  experiment.tolerance = rough_tolerance;
  return ThirdOrder(experiment).optimal;
}

}  // namespace ptm
