#include "protocols/randomized/protocol.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/runtime/activity.hpp"
#include "physics/optics/patterns.hpp"
#include "protocols/randomized/categories.hpp"
#include "protocols/randomized/distribution.hpp"
#include "protocols/randomized/power.hpp"
#include "protocols/randomized/test.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// Settles the bets of simulated repetitions. The capital is lowered by the most that the errors of
/// the probabilities could have won, so that no cutoff certifies.
class BetReducer final : public Reducer {
 public:
  BetReducer(const BettingModel& model, const kernels::BettingPlan& plan)
      : model_(model), plan_(plan), goal_(plan_.certifying_capital) {
    BetReducer::allow_for_fit(0);
  }

  void allow_for_fit(double error) override {
    allowance_ = plan_.runs * model_.strategy.allowance(model_.categories.error() + error);
    plan_.certifying_capital = goal_ + allowance_;
  }

  void add(std::span<const std::uint64_t> tallies, Totals& totals,
           std::vector<double>* listed) override {
    using D = kernels::ScalarDoubles;
    const kernels::CategorySums<D, kernels::BatchColumn> sums{plan_, {tallies.data(), 1}};
    const double sector = sums.sector();
    const double capital = listed != nullptr ? kernels::log_capital<D>(plan_.bets, sums)
                                             : kernels::deciding_capital<D>(plan_, sums);
    totals.resize(kernels::betting_totals);
    kernels::add_bet_repetition(plan_, sector, capital, totals.data());
    if (listed != nullptr)
      listed->insert(listed->end(), {sector, p_value_of_capital(capital - allowance_)});
  }

  [[nodiscard]] kernels::ReductionPlan plan(
      std::uint64_t /*repetitions*/, const std::optional<kernels::Grid>& /*grid*/) const override {
    return plan_;
  }

 private:
  const BettingModel& model_;
  kernels::BettingPlan plan_;
  double goal_, allowance_ = 0;
};

/// All four circuits make one series, whose probabilities include the choice of the circuit.
class SectorModel final : public RunModel {
 public:
  SectorModel(const RunResolution& resolution, const RunLaw& law, double tolerance)
      : betting_(resolution, law, tolerance), tables_(betting_) {
    laws = {betting_.categories.probabilities()};
    exact = {sector_witness(law, resolution.triple_share).value};
    many_categories = true;
    if (resolution.thinned()) {
      note(
          "behind unequal detectors, the runs of this light get weights by their sectors alone; "
          "that "
          "keeps the mean evidence, and changes its spread a little");
    }
    constexpr double unnoticeable_share = 1e-4;
    if (const double share = betting_.categories.averaged_share(); share > unnoticeable_share) {
      note(fmt::format(
          "the rarest patterns, up to 1e{:.0f} of the runs, get the mean weights of their sectors; "
          "that keeps the mean evidence, and narrows its spread a little",
          std::ceil(std::log10(share))));
    }
  }

  [[nodiscard]] Laws laws_in(const Experiment& frozen,
                             std::optional<std::size_t> /*series*/) const override {
    return {betting_.probabilities_in(frozen)};
  }

  [[nodiscard]] Laws laws_from(const Approximation& frozen) const override {
    if (betting_.resolution.tabled() || frozen.kind != betting_.resolution.kind()) return {};
    return {betting_.categories.probabilities_in(frozen)};
  }

  [[nodiscard]] std::unique_ptr<Reducer> reducer(std::int64_t runs, double level) const override {
    return std::make_unique<BetReducer>(betting_, tables_.plan(runs, level));
  }

  [[nodiscard]] bool robust() const { return betting_.robust(); }

 private:
  BettingModel betting_;
  BettingTables tables_;
};

/// Whether a plan takes no more than some tenths of a second: the tables are small, and no noise of
/// the apparatus or of a whole run has to be averaged over.
bool quick_to_plan(const Experiment& experiment) {
  const Source& source = experiment.source;
  if (!source.shared_noise(3).empty() ||
      std::ranges::any_of(std::array{Per::copy, Per::run, Per::repetition, Per::time},
                          [&](Per per) { return experiment.apparatus.has_noise(per); }))
    return false;
  bool linear = true, even = true;
  double dark = 0;
  for (const Station& station : experiment.apparatus.stations(3, Ports::all)) {
    for (const DetectorModel& detector : station.detectors) {
      linear &= detector.linear();
      even &= detector.efficiency.value == station.detectors.front().efficiency.value;
      dark = std::max(dark, 3 * detector.dark_counts.value);
    }
  }
  for (const Copy* copy : DistinctCopies(source, 3).copies) {
    // Coherent and Gaussian states are summed over all triples of their noise's nodes.
    const bool closed =
        copy->family->from_gaussians() || copy->family->closed_form() != ClosedForm::none;
    if (closed && !copy->noise().empty()) return false;
    // Each photon that is added or subtracted multiplies the pairings in Wick's sum.
    for (const Component& component : copy->family->components({})) {
      const Ladder ladder = ladder_of(component.form);
      const int photons = ladder.add[0] + ladder.add[1] + ladder.subtract[0] + ladder.subtract[1];
      if (photons > (linear && source.alike(3) ? 2 : 0)) return false;
    }
  }
  // Up to three photons in a copy, or fewer beside frequent dark counts. Where the counts are
  // thinned, those make each pattern cost more too.
  const double few_patterns = dark > 0 && !even ? 1e4 : 5e4;
  constexpr double rare_dark_counts = 1e-3;
  const int added = dark > rare_dark_counts
                        ? static_cast<int>(std::min(1e3, 2 + 4 * std::sqrt(10 * dark) + dark))
                        : 0;
  const auto [listed, others] = PhotonRange(source, experiment.tolerance);
  return pattern_count(3, listed[0] + others[0] + added) *
             pattern_count(3, listed[1] + others[1] + added) <=
         few_patterns;
}

class RandomizedProtocol final : public ProtocolModel {
 public:
  explicit RandomizedProtocol(const Protocol& own) : ProtocolModel(randomized_protocol, own, {}) {}

  [[nodiscard]] Circuits circuits() const override {
    return fourier_circuits(series(), {pair_circuits.begin(), pair_circuits.end()});
  }
  [[nodiscard]] std::vector<int> series() const override { return {3}; }

  void check_described(const std::function<bool(CircuitId)>& described) const override {
    if (!described(CircuitId::fourier(2)) || std::ranges::any_of(pair_circuits, described)) return;
    throw ArgumentError(
        "order2",
        "the randomised protocol does not use this circuit; describe pair12, pair13 and pair23");
  }

  [[nodiscard]] OutputDistribution pattern_layout(int order, Ports /*ports*/) const override {
    if (order == 0 || order == 3) return {.order = 3, .ports = Ports::all, .randomized = true};
    throw ArgumentError(
        "order", "the randomised protocol has three copies, and draws its circuits; leave it out",
        std::to_string(order));
  }

  [[nodiscard]] OutputDistribution distribution(
      const Experiment& experiment, const OutputDistribution& /*layout*/) const override {
    return randomized_distribution_of(experiment, settings.triple_share);
  }

  void predict(const Experiment& experiment, Prediction& prediction) const override {
    prediction.sector = predicted_sector(experiment, settings);
  }

  [[nodiscard]] Approximation expectations(const Experiment& experiment) const override {
    return RunResolution(experiment, settings, true).expectations(experiment);
  }

  [[nodiscard]] std::unique_ptr<const RunModel> run_model(
      const Experiment& experiment, const Approximation& expectations) const override {
    const RunResolution resolution(experiment, settings, true);
    if (expectations.kind != resolution.kind()) return nullptr;
    auto model = std::make_unique<const SectorModel>(
        resolution, resolution.tabled() ? resolution.law(experiment) : expectations,
        experiment.tolerance);
    if (expectations.fitted && !resolution.tabled() && !model->robust()) return nullptr;
    photons_beyond_limit(expectations);
    return model;
  }

  [[nodiscard]] bool draws_anew(const Experiment& experiment) const override {
    return !draws_from_tables(experiment);
  }

  [[nodiscard]] TotalsLayout layout() const override {
    TotalsLayout layout;
    layout.add("sector", moment_totals);
    layout.add("certified", 1);
    return layout;
  }
  [[nodiscard]] std::vector<std::string> estimate_names() const override {
    return {"sector", "p_value"};
  }
  void summarize(const RowTotals& sums, std::span<const double> exact,
                 Summary& summary) const override {
    Estimate& sector = summary.sector.emplace(sums.estimate("sector", 0));
    if (!exact.empty()) sector.exact = exact.front();
    summary.certified = sums.share("certified", moment_totals);
  }

  bool plan(const Experiment& experiment, const PlanRequest& request,
            ExperimentPlan& plan) const override {
    const bool asked = request.asked;
    const std::string_view lead = "the randomised protocol is left out of the comparison";
    if (!asked && !quick_to_plan(experiment)) {
      note(fmt::format("{} where it would take long; choose it to plan it", lead));
      return false;
    }
    try {
      plan.randomized_runs =
          randomized_runs(experiment, settings, request.smoothed, plan.power, request.level);
    } catch (const InputError& error) {
      if (asked) throw;
      note(fmt::format("{}: {}", lead, error.what()));
      return false;
    }
    if (plan.in_blocks && plan.randomized_runs && experiment.correlated()) {
      plan.randomized_runs.reset();
      note(
          "the randomised protocol has no runs where its circuits come in blocks and noise is "
          "drawn per `time`, since blocks need light that does not change; draw the circuits at "
          "random",
          asked ? Severity::warning : Severity::remark);
    }
    plan.randomized = asked;
    return true;
  }

  [[nodiscard]] std::unique_ptr<RunTest> test(const ApparatusModel& apparatus,
                                              const Experiment* expected,
                                              CircuitOrder stated_order) const override {
    return sector_test(apparatus, settings, expected, stated_order);
  }
};

PlannedRuns planned_randomized_runs(const ExperimentPlan& plan) {
  if (!plan.randomized_runs) return {};
  return {plan.randomized_runs,
          fmt::format("{} runs of the randomised protocol", *plan.randomized_runs), "",
          plan.in_blocks ? "With the circuits in blocks, that assumes independent runs, a source "
                           "that does not change, and a number of runs that is fixed beforehand."
                         : ""};
}

constexpr std::array randomized_settings{
    ProtocolSetting{{"triple_share", {0.01, 0.99}},
                    &Protocol::triple_share,
                    "The probability of the three-copy circuit under the randomised protocol"}};
constexpr std::array<std::string_view, 4> randomized_plan_columns{"runs_total", "runs_fixed",
                                                                  "purity_runs", "cheaper"};

}  // namespace

constinit const ProtocolKind randomized_protocol{
    .name = "randomized",
    .adjective = "randomised",
    .settings = randomized_settings,
    .choice = randomized_choice,
    .uses_calibration = true,
    .witness = "sector",
    .biased_witness = true,
    .predicted = &Prediction::sector,
    .estimated = &Summary::sector,
    .planned = planned_randomized_runs,
    .plan_columns = randomized_plan_columns,
    // A dim state has a few dozen categories, and as many bets on each of ten sectors.
    .repetition_cost = 300,
    .correlated_run_cost = 8,
    .make = [](const Protocol& settings, std::span<const int> /*orders*/) -> SharedProtocol {
      return std::make_shared<const RandomizedProtocol>(settings);
    }};

}  // namespace ptm
