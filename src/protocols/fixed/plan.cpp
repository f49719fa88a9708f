#include "protocols/fixed/plan.hpp"

#include "base/runtime/activity.hpp"
#include "physics/optics/moments.hpp"
#include "protocols/fixed/error_models.hpp"
#include "protocols/fixed/third_order.hpp"
#include "protocols/fixed/threshold.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// This many stratified draws of a drift give the power to about a percent.
constexpr std::size_t planned_drifts = 256;
/// The control has dozens of stand-ins, and asks only whether one is far too often certified.
constexpr std::size_t control_drifts = 32;

SeparableControl control_of(const Experiment& experiment, const std::vector<StandIn>& stand_ins,
                            const std::optional<RunCounts>& runs, double level) {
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
    } else if (witness < 0 || separable.drifts()) {
      // Otherwise the test's own guarantee holds.
      safe &= certification_power(repetitions_of(separable, seen.moments, control_drifts), *runs,
                                  level) <= level;
    }
  }
  control.safe = safe;
  return control;
}

/// The runs that the purity criterion needs; empty if no number is enough.
std::optional<std::int64_t> purity_runs(const Experiment& experiment, double power, double level) {
  const auto shares_in = [](const Experiment& repetition) {
    constexpr std::array orders{2};
    const Bounded p2 =
        with_errors(expected_moments(repetition, orders, false), orders, repetition).front();
    const auto [alice, bob] = side_purities(repetition);
    // The errors count against a violation.
    const double joint = p2.value - p2.error - alice.error - bob.error;
    const auto share = [](double fourfold) { return std::clamp(fourfold / 4, 0.0, 1 - 1e-15); };
    return OddShares{share(1 - alice.value - bob.value + joint),
                     share(1 - alice.value + bob.value - joint),
                     share(1 + alice.value - bob.value - joint)};
  };
  return runs_for_purity(over_drift(experiment, drift_draws, shares_in), level, power);
}

}  // namespace

void plan_fixed_runs(const Experiment& experiment, double level, Severity unsafe,
                     ExperimentPlan& plan) {
  const double power = plan.power;
  const ThirdOrder state(experiment);
  const auto [p2, p3] = state.moments;
  std::tie(plan.p2, plan.p3, plan.optimal) = std::tuple(p2, p3, state.optimal.value);
  if (state.quadratic.surely_negative()) {
    plan.runs_one_sigma_paper = runs_for_one_sigma(p2, p3, ErrorModel::paper);
    plan.runs_one_sigma = runs_for_one_sigma(p2, p3, ErrorModel::real_part);
  }
  const bool detected = state.optimal.surely_negative();
  if (detected || experiment.drifts())
    plan.runs =
        runs_to_certify(repetitions_of(experiment, state.moments, planned_drifts), level, power);
  if (!plan.runs) {
    note(detected ? "where runs2 is empty, no number of runs up to 1e15 is enough to certify with "
                    "this power"
                  : "where runs2 is empty, no number of runs is enough: the optimal witness is not "
                    "negative");
  }

  plan.purity_runs = purity_runs(experiment, power, level);

  const bool trusted = experiment.meets_assumptions(3);
  try {
    const std::vector<StandIn> stand_ins =
        separable_stand_ins(experiment.source, experiment.tolerance);
    plan.control = control_of(experiment, stand_ins, plan.runs, level);
    plan.tau_min = least_transmission(experiment, stand_ins);
  } catch (const TooLarge&) {
    if (!plan.control.optimal) {
      if (trusted) plan.control.safe = true;
      note(
          "the control is left empty where its stand-ins are too large for the Fock basis; "
          "identical copies behind an ideal apparatus are safe by proof");
    }
    if (!trusted)
      note("tau_min is not held against stand-ins that are too large for the Fock basis");
    plan.tau_min = least_transmission(experiment, {});
  }
  if (detected && !plan.tau_min) {
    note(
        "where tau_min is empty and the witness is negative, the flaws of the copies or the "
        "apparatus could explain that at every transmission");
  }
  if (experiment.correlated() && plan.control.safe == true) {
    plan.control.safe.reset();
    warn(
        "the plan takes noise per `time` as new in each run, so its control cannot tell "
        "whether drift between the circuits would certify a separable state under the fixed "
        "protocol; sample one, with the "
        "blocks that you will use");
  }
  if (plan.control.safe == false) {
    note(
        "the control is not safe: with these copies and this apparatus, a separable "
        "state would pass the fixed protocol more often than the level allows",
        unsafe);
  }
  note("the control tries a few separable stand-ins: it is a test, not a proof");
}

}  // namespace ptm
