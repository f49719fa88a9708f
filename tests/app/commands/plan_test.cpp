#include "support/helpers.hpp"

namespace ptm {
namespace {

Study noon_study(int photons, double tau, std::vector<std::string> settings = {}) {
  settings.insert(settings.begin(), {fmt::format("state={{family='noon', photons={}}}", photons),
                                     fmt::format("loss.tau={}", tau)});
  return test::study("", settings);
}

TEST(Plan, GivesTheRunsForOneStandardDeviation) {
  struct Case {
    int photons;
    double tau, paper, real_part, least_tau;
  };
  for (const Case& c :
       {Case{1, 0.9, 10.05, 8.03, 0.5}, Case{1, 0.75, 71.01, 56.75, 0.5},
        Case{1, 0.6, 882.3, 686.1, 0.5}, Case{10, 0.85, 103'260, 56'483, 0.80530}}) {
    const Table table = plan(noon_study(c.photons, c.tau));
    EXPECT_NEAR(table.number(0, "runs_one_sigma_paper") / c.paper, 1, 7e-4);
    EXPECT_NEAR(table.number(0, "runs_one_sigma") / c.real_part, 1, 7e-4);
    EXPECT_NEAR(table.number(0, "tau_min"), c.least_tau, 1e-5);
    EXPECT_TRUE(test::holds(table, "control_safe"));
    EXPECT_GE(table.number(0, "control_optimal"), 0);
  }
}

/// The share of simulated experiments that certify, with each circuit's runs drawn by `events`.
double simulated_power(const Study& study, double runs2, double runs3, int experiments) {
  int certified = 0;
  for (int repetition = 1; repetition <= experiments; ++repetition) {
    std::array<std::int64_t, 2> zeros{};
    for (const int order : {2, 3}) {
      Study one = study;
      one.set("sampling.runs", order == 2 ? runs2 : runs3)
          .set("sampling.seed=1")
          .set("sampling.method=multinomial");
      for (const auto& row : event_histogram(one, {order, repetition, {"cpu"}}, {1}).rows) {
        const auto n = [&](int i) { return std::get<std::int64_t>(row[i]); };
        const std::int64_t sum = order == 2 ? n(0) + n(1) : n(0) + 2 * n(1) + 2 * n(2) + n(3);
        zeros[order - 2] += sum % order == 0 ? std::get<std::int64_t>(row.back()) : 0;
      }
    }
    certified += ppt_p_value({std::llround(runs2), zeros[0], std::llround(runs3), zeros[1]}) <=
                         five_sigma_level
                     ? 1
                     : 0;
  }
  return 1.0 * certified / experiments;
}

TEST(PlanLarge, SimulatingItGivesThePromisedPower) {
  constexpr int experiments = 4000;
  for (const auto& [tau, power] :
       {std::pair(1.0, 0.9), std::pair(0.9, 0.5), std::pair(0.6, 0.9), std::pair(0.501, 0.8)}) {
    const Table table = plan(noon_study(1, tau), {power});
    const double runs2 = table.number(0, "runs2"), runs3 = table.number(0, "runs3");
    const double noise = 5 * std::sqrt(power * (1 - power) / experiments);
    const double simulated = simulated_power(noon_study(1, tau), runs2, runs3, experiments);
    EXPECT_GT(simulated, power - noise) << tau;
    EXPECT_LT(simulated, power + noise + 2 / runs3) << tau;
    // A clearly different split of the same total does worse.
    const double moved = std::round(0.4 * std::min(runs2, runs3));
    EXPECT_LT(simulated_power(noon_study(1, tau), runs2 - moved, runs3 + moved, experiments), power)
        << tau;
  }
}

TEST(PlanLarge, AllowsForSlowDrift) {
  const std::string drift = "noise.loss.tau_a={sigma=0.05, per='repetition'}";
  const Table table = plan(noon_study(1, 0.7, {drift}));
  EXPECT_GT(table.number(0, "runs3"), 1.1 * plan(noon_study(1, 0.7)).number(0, "runs3"));
  EXPECT_NEAR(simulated_power(noon_study(1, 0.7, {drift}), table.number(0, "runs2"),
                              table.number(0, "runs3"), 4000),
              0.9, 5 * std::sqrt(0.09 / 4000));
}

TEST(Plan, SaysWhenNoNumberOfRunsIsEnough) {
  const Table table = plan(noon_study(1, 0.4));
  EXPECT_EQ(table.at(0, "runs2"), Cell());
  EXPECT_EQ(table.at(0, "runs_one_sigma"), Cell());
  EXPECT_TRUE(test::noted(table, "no number of runs is enough"));
  EXPECT_TRUE(test::refuses([] { plan(noon_study(1, 0.9), {1}); }, {"power: found 1"}));
}

TEST(Plan, TheControlCatchesAnApparatusThatFakesEntanglement) {
  const Table table =
      plan(test::study("state={family='fock', terms=[[1, 1, 1]]}\ncircuit.phase_error=0.1"));
  EXPECT_FALSE(test::holds(table, "control_safe"));
  EXPECT_NEAR(table.number(0, "control_optimal"), 0.9801659131709822 - 1, 1e-9);
  EXPECT_TRUE(test::noted(table, "warning: the control is not safe"));
  EXPECT_TRUE(test::noted(table, "not a proof"));
  // A small flaw is safe at the few runs that a good state needs.
  const Table slight = plan(noon_study(1, 0.9, {"circuit.phase_error=0.02"}));
  EXPECT_LT(slight.number(0, "control_optimal"), 0);
  EXPECT_TRUE(test::holds(slight, "control_safe"));
  EXPECT_FALSE(test::holds(plan(noon_study(1, 1, {"copy.3.loss.tau=0.3"})), "control_safe"));
}

TEST(Plan, PromisesNoCertificateWhereTheControlIsNotSafe) {
  Study study = test::study("state={family='fock', terms=[[1, 1, 1]]}\ncircuit.phase_error=0.1");
  const std::string verdict = plan(study).summary.at(0);
  EXPECT_EQ(verdict.find("certify"), std::string::npos) << verdict;
  EXPECT_NE(verdict.find("would prove nothing"), std::string::npos) << verdict;
  EXPECT_TRUE(
      plan(study.set("sweep.circuit.phase_error=[0.1, 0.2]")).summary.at(0).starts_with("0 of 2"));
  EXPECT_NE(plan(noon_study(1, 0.9)).summary.at(0).find("certify with probability 0.9"),
            std::string::npos);
}

TEST(Plan, TheLeastTransmissionRestsOnNoBias) {
  const Table flawed =
      plan(noon_study(2, 1,
                      {"circuit={visibility=0.98, splitter_error=0.01, phase_error=0.02}",
                       "detector={efficiency=0.9, a2.efficiency=0.85, max_count=4}"}));
  // The flaws can only raise the threshold above what the best detector's loss alone asks for.
  EXPECT_GT(flawed.number(0, "tau_min"), plan(noon_study(2, 1)).number(0, "tau_min") / 0.9);
  EXPECT_LT(flawed.number(0, "tau_min"), 0.8);
  const Table separable =
      plan(test::study("state={family='fock', terms=[[1, 1, 1]]}\ncircuit.phase_error=0.1"));
  EXPECT_EQ(separable.at(0, "tau_min"), Cell());
}

TEST(Plan, KeepsTheRunsThatEarlierVersionsPlanned) {
  const Table table = plan(test::study(
      test::noisy_bell, {"state.alpha=0.6", "sweep.loss.tau=[0.55, 0.883333333333333]"}));
  EXPECT_EQ(table.number(0, "runs2"), 136160);
  EXPECT_EQ(table.number(0, "runs3"), 154912);
  EXPECT_EQ(table.number(1, "runs2"), 544);
  EXPECT_EQ(table.number(1, "runs3"), 332);
  EXPECT_EQ(table.number(1, "purity_runs"), 412);
}

TEST(Plan, ABriefOneHasTheSameRunsAndPromises) {
  for (const char* setting :
       {"loss.tau=0.9", "loss.tau=0.4", "copy.3.loss.tau=0.3", "circuit.phase_error=0.02",
        "calibration.error=0.01", "noise.loss.tau={sigma=0.02, per='repetition'}",
        "noise.loss.tau={sigma=0.02, per='time', correlation=100}",
        "measure.protocol=randomized"}) {
    const Study study = noon_study(1, 0.9, {setting});
    const Table full = plan(study), brief = plan(study, {.brief = true});
    for (const char* column : {"p2", "p3", "optimal", "runs_total", "promised"})
      EXPECT_EQ(brief.at(0, column), full.at(0, column)) << setting << ' ' << column;
    for (const char* column :
         {"tau_min", "control_optimal", "control_safe", "purity_runs", "cheaper"})
      EXPECT_EQ(brief.at(0, column), Cell()) << setting << ' ' << column;
    EXPECT_TRUE(brief.at(0, "runs_fixed") == Cell() || brief.at(0, "runs_randomized") == Cell());
    EXPECT_TRUE(test::noted(brief, "leaves out the control"));
  }
  const ExperimentPlan typed = plan_experiment(State::noon({1}), {}, {.brief = true});
  EXPECT_TRUE(typed.runs && !typed.control.safe && !typed.randomized_runs);
}

TEST(Plan, LeavesOutASlowComparisonWithANote) {
  const Table quick = plan(noon_study(1, 0.9, {"measure.protocol=randomized"}));
  EXPECT_TRUE(test::holds(quick, "control_safe"));
  EXPECT_FALSE(test::noted(quick, "left out"));
  const Table bright = plan(
      test::study("state={family='cat', alpha=2, beta=2, parity='odd'}\ncircuit.visibility=0.99\n"
                  "loss.tau=0.99\nmeasure.protocol='randomized'"));
  EXPECT_EQ(bright.at(0, "control_safe"), Cell());
  EXPECT_GT(bright.number(0, "runs_fixed"), 0);
  EXPECT_TRUE(test::noted(bright, "control is left out of the comparison"));
}

/// Compares every `step`th row of a map with its point planned alone.
void expect_rows_as_alone(const Study& map, std::size_t step) {
  const Table table = plan(map, {}, {2});
  for (std::size_t row = 0; row < table.rows.size(); row += step) {
    Study point = map;
    for (std::size_t key = 0; key < table.key_columns; ++key)
      point.set(table.columns[key], table.rows[row][key]);
    const Table alone = plan(point);
    for (const std::string& column : alone.columns) {
      const Cell &own = table.at(row, column), &expected = alone.at(0, column);
      if (own == expected) continue;
      ASSERT_TRUE(Value(own).is_number() && Value(expected).is_number()) << row << ' ' << column;
      const double number = Value(expected).number();
      EXPECT_NEAR(Value(own).number(), number,
                  column.find("runs") != std::string::npos ? 1e-3 * number : 1e-7)
          << row << ' ' << column;
    }
  }
}

TEST(PlanLarge, ARowOfAMapAgreesWithItsPointAlone) {
  // The first map crosses the edge of detection, and ends in a product state.
  const Study ideal = noon_study(1, 1,
                                 {"sweep.loss.tau={from=0.4, to=1, steps=25}",
                                  "sweep.state.alpha={from=0, to=0.6, steps=20}"});
  expect_rows_as_alone(ideal, 7);
  EXPECT_EQ(test::csv_of(plan(ideal, {}, {1})), test::csv_of(plan(ideal, {}, {2})));
  expect_rows_as_alone(noon_study(1, 1,
                                  {"circuit={phase_error=0.05, visibility=0.97}",
                                   "sweep.loss.tau={from=0.45, to=0.95, steps=150}"}),
                       11);
  // Here the transmission changes the ratio between the sides, and so tau_min.
  expect_rows_as_alone(noon_study(2, 1, {"loss.tau_a=0.9", "sweep.loss.tau=[0.6, 0.8, 0.9, 1]"}),
                       1);
}

TEST(PlanLarge, NoFitPromisesASeparableStateOrHidesAFake) {
  const std::string losses = "sweep.loss.tau={from=0.3, to=1, steps=120}";
  // One photon on one side lies on the boundary of the PPT states.
  const Table product = plan(test::study("state={family='fock', terms=[[1, 0, 1]]}", {losses}));
  // This flaw makes the witness negative by less than the error of a fit.
  const Study faint =
      test::study("state={family='fock', terms=[[1, 0, 1]]}\ncircuit.phase_error=1e-5", {losses});
  for (std::size_t row = 0; row < product.rows.size(); ++row) {
    for (const char* column : {"runs_total", "runs_one_sigma", "purity_runs", "runs_randomized"})
      EXPECT_EQ(product.at(row, column), Cell()) << row << ' ' << column;
  }
  expect_rows_as_alone(faint, 17);
}

}  // namespace
}  // namespace ptm
