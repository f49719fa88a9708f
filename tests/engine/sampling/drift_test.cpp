#include <random>

#include "base/math/normal.hpp"
#include "engine/sampling/drift/stages.hpp"
#include "support/experiments.hpp"
#include "support/patterns.hpp"

namespace ptm {
namespace {

constexpr const char* odd_cat = "state={family='cat', alpha=1, beta=1, parity='odd'}";

Study drifting(std::vector<std::string> settings) {
  settings.insert(settings.begin(), {"noise={loss.tau={sigma=0.05, per='repetition'}}",
                                     "sampling={runs=1000, repetitions=2000, seed=1}"});
  return test::study(test::noisy_bell, settings);
}

/// Smooth, clipped, truncated, with a square root at an end, and shared by unequal copies.
const std::vector<std::vector<std::string>> kinds_of_drift{
    {},
    {"loss.tau=0.97", "state.photons=3"},
    {"noise.loss.tau={sigma=0.3, per='repetition', bounds='truncate'}"},
    {"noise={loss.tau_a={sigma=50, per='repetition', bounds='truncate'}}"},
    {"noise={loss.tau_a={sigma=50, per='repetition'}}"},
    {"noise={loss.tau_b={sigma=0.2, per='repetition'}}", "copy.2.loss.tau_b=0.3",
     "measure.orders=[2, 3, 4]"},
    {"noise={state.alpha={sigma=0.2, per='repetition'}, loss.tau={sigma=0.02}}",
     "copy.1.state.alpha=0.9"},
    {odd_cat},
    {"noise={circuit.visibility={sigma=0.03, per='repetition'}, "
     "detector.a2.efficiency={sigma=0.02, per='repetition'}}",
     "circuit.visibility=0.97", "detector={efficiency=0.9, wires=2}"}};

TEST(Drift, TheFitIsFarBelowTheShotNoiseAtOtherPointsToo) {
  constexpr std::int64_t runs = 1000, repetitions = 1 << 20;
  std::mt19937_64 engine(1);
  for (const auto& settings : kinds_of_drift) {
    const Prepared point(test::point(drifting(settings)), {}, 1);
    const Experiment& experiment = point.experiment;
    const RowFits fits = RowFitter(experiment, *point.model).fit(runs, repetitions);
    const std::string name = settings.empty() ? "" : settings.front();
    ASSERT_TRUE(fits.stages.back().fit) << name;
    EXPECT_LT(fits.share_of_shot_noise, 0.05) << name;
    const SlowNoise noise(experiment);
    double squares = 0;
    for (int i = 0; i < 40; ++i) {
      std::vector<float> normals(noise.draws().size());
      for (float& normal : normals) normal = std::normal_distribution<float>()(engine);
      // Through `drifted`, which knows nothing of places and series.
      const Drift drift = [&](std::uint64_t draw) {
        return normal_cdf(normals[std::ranges::find(noise.draws(), draw, &SlowNoise::Draw::name) -
                                  noise.draws().begin()]);
      };
      const auto expected = beyond_tallies(point.model->laws_in(experiment.drifted(drift), {}));
      const FitValues<kernels::ScalarDoubles> fitted(fits.stages.back().fit->plan(), normals);
      for (std::size_t row = 0; row < expected.size(); ++row)
        squares += std::pow(fitted[row] - expected[row], 2) / 40;
    }
    EXPECT_LT(std::sqrt(squares), 0.1 * 0.5 / std::sqrt(1.0 * runs * repetitions)) << name;
  }
}

void expect_exact_means(const Table& table) {
  for (const std::string moment : {"p2", "p3"}) {
    EXPECT_NEAR(table.number(0, moment + "_mean"), table.number(0, moment + "_exact"),
                5 * table.number(0, moment + "_sd") / std::sqrt(table.number(0, "repetitions")));
  }
}

TEST(DriftLarge, IsDrawnAsExactAveragesIt) {
  std::vector<std::vector<std::string>> all = kinds_of_drift;
  all.push_back({"state={family='squeezed_thermal', squeezing=0.5, subtract=[1, 0]}"});
  all.push_back(
      {odd_cat, "circuit={visibility=0.98, splitter_error=0.01}", "detector.max_count=4"});
  for (auto& settings : all) {
    settings.emplace_back("sampling.repetitions=2e6");
    SCOPED_TRACE(settings.front());
    Table table = run(drifting(settings));
    expect_exact_means(table);
    EXPECT_LT(table.meta["fit_error_ratio"].number(), 0.05);
    EXPECT_GT(table.meta["kernel_share"].number(), 0);
  }
}

TEST(Drift, WithoutAGoodFitTheTablesAreExactAndANoteSaysSo) {
  // The coherence goes round a hundred times within the drift's range.
  const std::vector<std::string> settings{"noise={copy.2.state.phase={sigma=7, per='repetition'}}",
                                          "sampling.repetitions=1500"};
  const Table table = run(drifting(settings));
  EXPECT_TRUE(test::noted(table, "exact table for each repetition in repetitions 1025 to 1500"));
  EXPECT_EQ(table.meta.find("fit_error"), nullptr);
  expect_exact_means(table);
  EXPECT_FALSE(test::noted(run(drifting({})), "exact table"));
}

TEST(Drift, APureStateNeverShowsAnotherClass) {
  const Table table = run(drifting(
      {"loss.tau=1", "noise={state.alpha={sigma=0.1, per='repetition'}}", "sampling.runs=1e15"}));
  EXPECT_EQ(table.number(0, "p2_mean"), 1);
  EXPECT_GT(table.number(0, "p3_sd"), 0.01);
}

TEST(Drift, AStoreThatGrowsAcrossStagesKeepsItsRepetitions) {
  const test::Scratch scratch;
  const RunOptions stored{.store = scratch.path() / "store"};
  for (const char* state : {odd_cat, "noise={}"}) {
    double before = 0;
    for (const double repetitions : {20, 700, 40'000}) {
      const Study study = drifting({state, fmt::format("sampling.repetitions={}", repetitions)});
      Table grown = run(study, stored);
      EXPECT_EQ(grown.rows, run(study).rows);
      EXPECT_NEAR(grown.meta["sampled"].number(), repetitions - std::exchange(before, repetitions),
                  1e-6);
    }
  }
}

}  // namespace
}  // namespace ptm
