#include "protocols/fixed/third_order.hpp"

#include "base/runtime/activity.hpp"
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

Experiment stratified_repetition(const Experiment& experiment, std::size_t index,
                                 std::size_t count) {
  return experiment.drifted([&](std::uint64_t draw) {
    std::size_t rank = 0;
    for (std::size_t other = 0; other < count; ++other) {
      rank += scrambled_weight(draw + other) < scrambled_weight(draw + index) ? 1 : 0;
    }
    return (static_cast<double>(rank) + 0.5) / static_cast<double>(count);
  });
}

std::vector<MomentPair> repetitions_of(const Experiment& experiment, MomentPair mean,
                                       std::size_t count) {
  if (!experiment.drifts()) return {mean};
  std::vector<MomentPair> states(count);
  parallel_for(count, [&](std::size_t index) {
    states[index] = ThirdOrder(stratified_repetition(experiment, index, count)).moments;
  });
  return states;
}

}  // namespace ptm
