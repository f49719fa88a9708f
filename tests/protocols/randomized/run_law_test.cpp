// The law of a run comes from bins. Here it meets the tables over all six ports, and closed forms.

#include "protocols/randomized/run_law.hpp"

#include <map>

#include "protocols/randomized/categories.hpp"
#include "protocols/randomized/distribution.hpp"
#include "support/dense.hpp"
#include "support/experiments.hpp"

namespace ptm {
namespace {

constexpr std::string_view under_bets = R"(
measure.protocol = "randomized"
sampling = { runs = 2000, repetitions = 200, seed = 3 }
)";

/// The sum of the absolute differences between two lists.
template <class Key>
double total_difference(std::map<Key, double> first, const std::map<Key, double>& second) {
  for (const auto& [key, value] : second) first[key] -= value;
  double sum = 0;
  for (const auto& entry : first) sum += std::abs(entry.second);
  return sum;
}

/// What the test and the witness take from the runs.
struct RunStatistics {
  std::map<int, double> tallies;
  std::map<std::pair<bool, PhotonTotals>, double> misses;
  std::map<std::uint64_t, double> readings;
};

RunStatistics statistics_of_patterns(const OutputDistribution& patterns,
                                     const RunWeights& weights) {
  RunStatistics sums;
  SectorTallies tallies(sector_count * tally_kinds);
  std::vector<TallyWeight> own;
  for (std::size_t i = 0; i < patterns.probabilities.size(); ++i, own.clear()) {
    const RunPattern pattern = RunPattern::of(patterns, i);
    const double probability = patterns.probabilities[i];
    if (probability < 1e-14) continue;
    weights.list(pattern, own);
    for (const auto [tally, weight] : own) tallies[tally] += probability * weight;
    if (pattern.missed()) sums.misses[{pattern.triple(), pattern.totals()}] += probability;
    for (int at = 0; at < 6; ++at) {
      if (weights.station(at / 3).detectors[at % 3].linear())
        sums.readings[6 * pattern.counts[at] + at] += probability;
    }
  }
  for (int tally = 0; tally < std::ssize(tallies); ++tally) {
    if (tallies[tally] > 0) sums.tallies[tally] = tallies[tally];
  }
  return sums;
}

RunStatistics statistics_of_law(const Experiment& experiment, const BettingModel& model) {
  RunStatistics sums;
  for (const auto& [sector, means] : model.means) {
    for (int kind = 0; kind < tally_kinds; ++kind)
      sums.tallies[sector * tally_kinds + kind] = means[kind];
  }
  for (std::size_t i = 0; i < model.categories.categories().size(); ++i) {
    const Categories::Category& category = model.categories.categories()[i];
    if (category.missed_sector)
      sums.misses[{category.triple, *category.missed_sector}] +=
          model.categories.probabilities()[i];
  }
  const Approximation readings = linear_readings(experiment, model.resolution.triple_share);
  for (std::size_t i = 0; i < readings.keys.size(); ++i)
    sums.readings[readings.keys[i]] = readings.values[i];
  return sums;
}

/// Returns whether the law had its thinned part.
bool expect_the_tables(const std::vector<std::string>& settings) {
  SCOPED_TRACE(testing::PrintToString(settings));
  const SampledPoint point = test::point(test::study(under_bets, settings));
  const Experiment& experiment = point.experiment;
  const RunResolution resolution(experiment, point.protocol->settings);
  const RunLaw law = resolution.law(experiment);
  const BettingModel model(resolution, law, experiment.tolerance);
  const OutputDistribution patterns =
      randomized_distribution_of(experiment, resolution.triple_share);
  const RunStatistics binned = statistics_of_law(experiment, model),
                      plain = statistics_of_patterns(patterns, *resolution.weights);
  const double error = 2 * model.categories.error() + patterns.error + patterns.truncation + 1e-9;
  EXPECT_LT(error, 30 * experiment.tolerance);
  EXPECT_LT(total_difference(binned.misses, plain.misses), error);
  EXPECT_LT(total_difference(binned.readings, plain.readings), 6 * error);
  // The rarest readings behind wires have weights of several hundred.
  EXPECT_LT(total_difference(binned.tallies, plain.tallies),
            (resolution.weights->counts_arrivals() ? 2 : 300) * error);
  EXPECT_GT(plain.tallies.size(), 3);
  return resolution.thinned();
}

TEST(RunLawsLarge, AreThoseOfTheTablesOverSixPorts) {
  test::Random random(12);
  const auto drawn = [&](std::string_view key, double low, double high) {
    return fmt::format("{}={}", key, random.uniform(low, high));
  };
  const std::vector<std::string> states{
      "{family='noon', photons=1, g2=0.05}",
      "{family='cat', alpha=0.15, beta=[0.1, 0.1], parity='odd'}",
      "{family='squeezed_thermal', squeezing=0.04, subtract=[1, 0]}",
      "{family='hhg', depletion=0.2, modes=3, alpha=0.1}", "{family='noon', photons=2}"};
  const std::vector<std::string> detectors{
      "detector={efficiency=0.9, dark_counts=1e-3}", "detector={efficiency=0.9, wires=4}",
      "detector={efficiency=0.8, dark_counts=1e-4, a2.max_count=3, b3.wires=5, b1.efficiency=0.7}",
      "detector={efficiency=0.9, max_count=14}"};
  const std::vector<std::string> extras{
      "copy.2.loss.tau=0.6", "noise.circuit.order3.a3.phase_error={sigma=0.01}",
      "circuit.pair13.b1.splitter_error=0.03", "measure.triple_share=0.5",
      "noise.circuit.visibility={sigma=0.002, per='run'}"};
  for (std::size_t trial = 0; trial < 10; ++trial) {
    expect_the_tables({"state=" + states[trial % states.size()],
                       detectors[trial % detectors.size()], drawn("loss.tau_a", 0.5, 1),
                       drawn("loss.tau_b", 0.5, 1), drawn("circuit.visibility", 0.7, 0.95),
                       drawn("circuit.splitter_error", 0, 0.02),
                       drawn("circuit.phase_error", 0, 0.05), "calibration.error=0.002",
                       "measure.tolerance=1e-6", extras[(trial + trial / 5) % extras.size()]});
  }
  expect_the_tables({"state={family='cat', alpha=0.2, beta=0.1}", "loss={tau=0.8, thermal_a=0.02}",
                     "circuit.visibility=0.9", "calibration.error=0.002",
                     "measure.tolerance=1e-6"});
}

TEST(RunLawsLarge, OfThinnedRunsHaveBothMargins) {
  for (const std::string state :
       {"{family='cat', alpha=0.6, beta=0.1}", "{family='fock', terms=[[4, 0, 1], [0, 1, 1]]}",
        "{family='cat', alpha=0.2, beta=0.1}"}) {
    const bool drifts = state.find("0.2") != std::string::npos;
    EXPECT_TRUE(expect_the_tables(
        {"state=" + state, "loss.tau=0.9", "circuit={visibility=0.9, splitter_error=0.01}",
         "detector={efficiency=0.9, a2.efficiency=0.7, a3.dark_counts=1e-3, b1.efficiency=0.8}",
         "calibration={error=0.001, dark_error=0.1}",
         drifts ? "noise.loss.tau_a={sigma=0.01, per='repetition'}" : "sampling.seed=1",
         "measure.tolerance=1e-7"}));
  }
}

TEST(RunLawsLarge, OfThinnedRunsGiveAboutTheEvidenceOfSplitOnes) {
  // The same light as a cat, whose runs are split by their sectors, and in the Fock basis.
  const auto runs_for = [](const std::string& state) {
    return plan(test::study(under_bets,
                            {"state=" + state, "loss.tau=0.8",
                             "detector={efficiency=0.9, a2.efficiency=0.7, b1.efficiency=0.8}"}),
                {.brief = true})
        .number(0, "runs_total");
  };
  const double ratio = runs_for("{family='cat', alpha=0.05, beta=0.05, parity='odd'}") /
                       runs_for("{family='noon', photons=1}");
  EXPECT_NEAR(ratio, 1.02, 0.04);
}

TEST(RunLaws, OfBrightLightGiveItsMoments) {
  for (const std::string state : {"{family='cat', alpha=2.5, beta=2, parity='odd'}",
                                  "{family='squeezed_thermal', squeezing=0.6, subtract=[1, 1]}"}) {
    const Study bright =
        test::study(under_bets, {"state=" + state, "loss.tau=0.95", "circuit.visibility=0.98"});
    const RunLaw law = sector_law(test::experiment(bright), 0.25);
    std::array<double, 2> misses{};
    for (std::size_t i = 0; i < law.keys.size(); ++i) {
      const RunPattern pattern = RunPattern::of_key(law.keys[i]);
      if (pattern.missed()) misses[pattern.triple() ? 1 : 0] += law.values[i];
    }
    const Table moments = exact(bright);
    EXPECT_LT(law.error, default_tolerance);
    EXPECT_NEAR(misses[0], 0.75 * (1 - moments.number(0, "p2")) / 2, 1e-9) << state;
    EXPECT_NEAR(misses[1], 0.25 * (1 - moments.number(0, "p3")) * 2 / 3, 1e-9) << state;
  }
}

TEST(RunLawsLarge, OfANoisyCatAreSmoothInItsAmplitude) {
  // Near the last amplitude, the error of too few nodes over the noise nearly cancels in a sum.
  constexpr double tolerance = 3e-12;
  std::map<std::uint64_t, double> sixth_differences;
  double alpha = 0.666;
  for (const int factor : {1, -6, 15, -20, 15, -6, 1}) {
    SampledPoint point = test::point(test::study(
        under_bets,
        {fmt::format("state={{family='cat', parity='odd', beta=0.7, alpha={}}}", alpha += 0.002),
         "loss.tau=0.717", "noise.loss.tau={sigma=0.01}", "calibration.error=0.002",
         "circuit={visibility=0.99, splitter_error=0.005}",
         "detector={efficiency=0.95, max_count=16}"}));
    point.experiment.tolerance = tolerance;
    const RunLaw law = point.protocol->expectations(point.experiment);
    for (std::size_t i = 0; i < law.keys.size(); ++i)
      sixth_differences[law.keys[i]] += factor * law.values[i];
  }
  EXPECT_LT(total_difference(sixth_differences, {}), 64 * tolerance);
}

TEST(RunLaws, TellThePhotonsBeyondTheLimit) {
  // Each copy has 1 photon with the probability 0.6, so three have more than 2 with its cube.
  const SampledPoint point =
      test::point(test::study(under_bets, {"state={family='noon', photons=1}", "loss.tau=0.6",
                                           "calibration.max_photons=2"}));
  EXPECT_NEAR(photons_beyond_limit(point.protocol->expectations(point.experiment)), 0.216, 1e-14);
}

TEST(RunLawsLarge, NeverCertifyOrPromiseSeparableLight) {
  // Both states are products, and with one copy dimmed, each sector is on the edge b = 2a or near
  // it.
  for (const std::string state : {"{family='cat', alpha=1.2, beta=0, parity='odd'}",
                                  "{family='squeezed_thermal', squeezing=0, thermal=0.1}"}) {
    for (const std::string flaws : {"circuit.visibility=0.5", "detector.a2.efficiency=0.8"}) {
      const Study separable = test::study(
          under_bets,
          {"state=" + state, flaws, "detector.dark_counts=1e-3", "copy.2.loss.tau=0.3",
           "sampling={runs=[1e4, 1e14], repetitions=20}", "measure.level=1e-4", "loss.tau=0.9"});
      const Table sampled = run(separable);
      for (const std::size_t row : {0, 1})
        EXPECT_EQ(sampled.number(row, "certified"), 0) << state << flaws;
      EXPECT_FALSE(test::holds(exact(separable), "sector_detected")) << state << flaws;
      EXPECT_EQ(plan(separable, {.brief = true}).at(0, "runs_total"), Cell()) << state << flaws;
    }
  }
  // A fit, along the edge of a family that is entangled elsewhere.
  const Study edge = test::study(
      under_bets, {"state={family='cat', alpha=0.5, parity='odd'}", "circuit.visibility=0.9",
                   "sampling={runs=1e13, repetitions=4}", "sweep.state.beta=[0, 0.4]",
                   "sweep.loss.tau={from=0.8, to=0.9, steps=70}"});
  const Table sampled = run(edge), planned = plan(edge, {.brief = true});
  for (std::size_t row = 0; row < sampled.rows.size(); ++row) {
    const bool entangled = sampled.number(row, "state.beta") > 0;
    EXPECT_EQ(sampled.number(row, "certified"), entangled ? 1 : 0) << row;
    EXPECT_EQ(planned.at(row, "runs_total") != Cell(), entangled) << row;
  }
}

TEST(RunLawsLarge, DrawInAFittedSweepAsAlone) {
  // Mirror sectors are equally likely in both.
  for (const std::string light : {"state={family='cat', alpha=0.4, beta=0.4, parity='odd'}",
                                  "state={family='noon', photons=1, g2=0.03}"}) {
    std::vector<std::string> settings{light, "circuit={visibility=0.95, splitter_error=0.005}",
                                      "calibration.error=0.002", "sampling.runs=600"};
    const Table swept =
        run(test::study(under_bets, settings).set("sweep.loss.tau={from=0.7, to=0.9, steps=80}"));
    int fitted = 0;
    for (std::size_t row = 0; row < swept.rows.size(); row += 5) {
      const Table alone = run(test::study(under_bets, settings)
                                  .set(fmt::format("loss.tau={}", swept.number(row, "loss.tau"))));
      fitted += alone.number(0, "sector_exact") != swept.number(row, "sector_exact") ? 1 : 0;
      EXPECT_NEAR(alone.number(0, "sector_exact"), swept.number(row, "sector_exact"), 3e-10);
      EXPECT_EQ(alone.number(0, "sector_mean"), swept.number(row, "sector_mean")) << light << row;
      EXPECT_EQ(alone.number(0, "certified"), swept.number(row, "certified")) << light << row;
    }
    EXPECT_GT(fitted, 8) << light;
  }
}

TEST(BoundsOnTheCapital, GiveItsVerdict) {
  using D = kernels::ScalarDoubles;
  test::Random random(5);
  for (const std::string state :
       {"{family='noon', photons=1}", "{family='cat', alpha=0.7, beta=0.5}",
        "{family='cat', alpha=0.7, beta=0}"}) {
    const SampledPoint point = test::point(
        test::study(under_bets, {"state=" + state, "loss.tau=0.8", "calibration.error=0.002"}));
    const RunResolution resolution(point.experiment, point.protocol->settings);
    const BettingModel model(resolution, resolution.law(point.experiment), default_tolerance);
    const BettingTables tables(model);
    const Bets bets(model.strategy, model.means);
    kernels::BettingPlan plan = tables.plan(1, 0.5);
    for (int trial = 0; trial < 30; ++trial) {
      // The tallies are far from their means, so that the prior's bets often win.
      const double runs = std::pow(10, random.uniform(1, 6));
      std::vector<double> tallies;
      for (const int place : bets.places()) {
        const auto found = model.means.find(place / tally_kinds);
        const double mean =
            place < 0 || found == model.means.end() ? 0 : found->second[place % tally_kinds];
        tallies.push_back(std::floor(runs * mean * random.uniform(0, 2) + random.uniform(0, 1.05)));
      }
      const auto tally = [&](int k) { return tallies[k]; };
      const double capital = kernels::log_capital<D>(plan.bets, tally);
      for (const double step : {-5.0, -0.5, -1e-9, 0.0, 1e-9, 0.05, 0.5, 5.0}) {
        plan.certifying_capital = capital + step;
        EXPECT_EQ(kernels::deciding_capital<D>(plan, tally) >= plan.certifying_capital, step <= 0)
            << state << ' ' << capital << ' ' << step;
      }
    }
  }
  for (double x = -300; x < 200; x += 0.37) {
    EXPECT_GE(kernels::exponential_bound<D>(x), std::exp(x));
    EXPECT_LE(kernels::exponential_bound<D>(x), 1.07 * std::exp(x));
  }
}

}  // namespace
}  // namespace ptm
