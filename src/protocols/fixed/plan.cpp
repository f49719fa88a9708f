#include "protocols/fixed/plan.hpp"

#include "base/runtime/activity.hpp"
#include "physics/optics/moments.hpp"
#include "protocols/fixed/control.hpp"
#include "protocols/fixed/error_models.hpp"
#include "protocols/fixed/third_order.hpp"
#include "protocols/fixed/threshold.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// This many stratified draws of a drift give the power to about a percent.
constexpr std::size_t planned_drifts = 256;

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

void plan_fixed_runs(const Experiment& experiment, double level, bool asked, ExperimentPlan& plan) {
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
    plan.runs = runs_to_certify(
        over_drift(experiment, planned_drifts,
                   [&](const Experiment& repetition) {
                     return (experiment.drifts() ? ThirdOrder(repetition) : state).weakest();
                   }),
        level, power);
  const auto tell = [&](const std::string& text, Severity severity = Severity::remark) {
    if (asked) note(text, severity);
  };
  if (!plan.runs) {
    tell(detected ? "where runs2 is empty, no number of runs up to 1e15 is enough to certify with "
                    "this power"
                  : "where runs2 is empty, no number of runs is enough: the optimal witness is not "
                    "negative");
  }

  const bool trusted = experiment.meets_assumptions(3);
  plan.purity_runs = purity_runs(experiment, power, level);
  const bool separable = !trusted && (plan.runs || plan.purity_runs) &&
                         lacks_negativity(experiment.source, 3, experiment.tolerance);
  if (separable) plan.purity_runs.reset();
  try {
    const std::vector<StandIn> stand_ins =
        separable_stand_ins(experiment.source, experiment.tolerance);
    plan.control = control_of(experiment, stand_ins, plan.runs, level);
    if (asked) plan.tau_min = least_transmission(experiment, stand_ins);
  } catch (const TooLarge&) {
    if (!plan.control.optimal) {
      if (trusted) plan.control.safe = true;
      tell(
          "the control is left empty where its stand-ins are too large for the Fock basis; "
          "identical copies behind an ideal apparatus are safe by proof");
    }
    if (!trusted)
      tell("tau_min is not held against stand-ins that are too large for the Fock basis");
    if (asked) plan.tau_min = least_transmission(experiment, {});
  }
  if (separable && plan.runs) {
    if (plan.optimal < plan.control.optimal.value_or(infinity))
      plan.control = {plan.optimal, "the study's own state"};
    plan.control.safe = false;
  }
  if (detected && !plan.tau_min) {
    tell(
        "where tau_min is empty and the witness is negative, the flaws of the copies or the "
        "apparatus could explain that at every transmission");
  }
  if (experiment.correlated() && plan.control.safe == true) {
    plan.control.safe.reset();
    tell(
        "the plan takes noise per `time` as new in each run, so its control cannot tell whether "
        "drift between the circuits would certify a separable state under the fixed protocol; "
        "sample one, with the blocks that you will use",
        Severity::warning);
  }
  if (plan.control.safe == false) {
    tell(
        "the control is not safe: with these copies and this apparatus, a separable state would "
        "pass the fixed protocol more often than the level allows",
        Severity::warning);
  } else if (plan.runs && !plan.meets_assumptions) {
    tell(
        "these runs promise no certificate: the study departs from the fixed test's assumptions, "
        "so `analyze` refuses it; the randomised protocol allows for such flaws",
        Severity::warning);
  }
  tell("the control searches some kinds of separable states: it is a test, not a proof");
}

}  // namespace ptm
