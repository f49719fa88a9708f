#include <numeric>

#include "engine/sampling/drift/process.hpp"
#include "engine/sampling/sampler.hpp"
#include "support/backends.hpp"
#include "support/experiments.hpp"
#include "support/patterns.hpp"
#include "support/slices.hpp"

namespace ptm {
namespace {

/// |1,0> behind a wandering loss t: p2 = t^2 + (1 - t)^2 and p3 = (3 p2 - 1) / 2 in every run.
Study wandering(double correlation, std::vector<std::string> settings) {
  settings.insert(settings.begin(),
                  {"state.alpha=1",
                   fmt::format("noise={{loss.tau_a={{sigma=0.04, per='time', correlation={}}}}}",
                               correlation)});
  return test::study(test::noisy_bell, settings);
}

/// The variance of the sum of p2 over the runs, each times the weight of its circuit.
double variance_of_sum(double correlation, int runs, int block, std::array<double, 2> weights) {
  std::vector<double> in_time;
  for (int done = 0; done < runs; done += block) {
    for (const double weight : weights)
      in_time.insert(in_time.end(), std::min(block, runs - done), weight);
  }
  // With t = 3/4 + s z, p2 varies as s z + 2 s^2 z^2, whose terms decay at rates 1 and 2.
  double variance = 0;
  for (const auto& [size, rate] : {std::pair(0.04 * 0.04, 1), {8 * std::pow(0.04, 4), 2}}) {
    double earlier = 0;
    for (const double weight : in_time) {
      variance += size * weight * (weight + 2 * earlier);
      earlier = (earlier + weight) * std::exp(-rate / correlation);
    }
  }
  return variance;
}

TEST(CorrelatedLarge, TheSpreadHasItsClosedForm) {
  constexpr int runs = 2500, repetitions = 20'000;
  constexpr double square = 0.04 * 0.04, p2 = 0.625 + 2 * square, p3 = 1.5 * p2 - 0.5;
  // Shot noise, less the part of a run's variance that the sums below count.
  const double own = square + 8 * square * square;
  const double shot2 = (1 - p2 * p2 - own) / runs,
               shot3 = ((1 - p3) * (0.5 + p3) - 2.25 * own) / runs;
  for (const auto& [correlation, block] : {std::pair(1e-9, runs),
                                           {30.0, runs},
                                           {700.0, runs},
                                           {700.0, 1100},
                                           {700.0, 1},
                                           {5000.0, runs},
                                           {1e15, runs}}) {
    const Table table = run(wandering(
        correlation, {fmt::format("sampling={{runs={}, repetitions={}, block={}, seed=1}}", runs,
                                  repetitions, block)}));
    const auto expect_spread = [&, time = correlation, turn = block](
                                   const char* column, double shot, std::array<double, 2> weights) {
      const double expected =
          std::sqrt(shot + variance_of_sum(time, runs, turn, weights) / runs / runs);
      EXPECT_NEAR(table.number(0, column) / expected, 1, 5 / std::sqrt(1.7 * repetitions))
          << column << ' ' << time << ' ' << turn;
    };
    expect_spread("p2_sd", shot2, {1, 0});
    expect_spread("p3_sd", shot3, {0, 1.5});
    expect_spread("linear_sd", shot3 + 2.25 * shot2, {-1.5, 1.5});
    EXPECT_NEAR(table.number(0, "p2_exact"), p2, 1e-9);
    EXPECT_NEAR(table.number(0, "p2_mean"), p2,
                5 * table.number(0, "p2_sd") / std::sqrt(repetitions));
  }
}

TEST(CorrelatedLarge, ItsLimitsAreNoiseForEachRunAndForEachRepetition) {
  constexpr double repetitions = 30'000;
  for (const auto& [correlation, per] : {std::pair(1e-3, "run"), {1e14, "repetition"}}) {
    const auto sampled = [&](const std::string& kind) {
      return run(test::study(
          test::noisy_bell,
          {"state={family='cat', alpha=1, beta=1, parity='odd'}", "measure.orders=[2, 3, 4]",
           fmt::format("noise={{loss.tau={{sigma=0.15, bounds='truncate', {}}}, "
                       "state.alpha={{sigma=0.05, per='repetition'}}}}",
                       kind),
           fmt::format("sampling={{runs=300, repetitions={}, seed=2}}", repetitions)}));
    };
    const Table limit = sampled(fmt::format("per='{}'", per));
    const Table near = sampled(fmt::format("per='time', correlation={}", correlation));
    for (const std::string name : {"p2", "p3", "p4", "linear"}) {
      const double spread = limit.number(0, name + "_sd");
      EXPECT_NEAR(near.number(0, name + "_exact"), limit.number(0, name + "_exact"), 1e-8);
      EXPECT_NEAR(near.number(0, name + "_mean"), near.number(0, name + "_exact"),
                  5 * spread / std::sqrt(repetitions))
          << per << name;
      EXPECT_NEAR(near.number(0, name + "_sd") / spread, 1, 5 * std::sqrt(2 / repetitions))
          << per << name;
    }
  }
}

TEST(CorrelatedLarge, TheProcessHasItsAutocorrelationAtEveryScale) {
  constexpr int repetitions = 4000;
  constexpr std::uint64_t length = 2'000'000'000'000'000, start = length / 3;
  for (const double correlation : {3.0, 900.0, 1e6, 1e14}) {
    const NoiseProcess process(SlowNoise(test::experiment(wandering(correlation, {}))), length,
                               RandomKey(1, {}, 1));
    const auto lag = static_cast<std::uint64_t>(correlation);
    double square = 0, product = 0, across = 0;
    for (int repetition = 0; repetition < repetitions; ++repetition) {
      ProcessPath path(process, repetition), next(process, repetition + 1);
      const double first = path.normals(start)[0];
      square += first * first / repetitions;
      product += first * path.normals(start + lag)[0] / repetitions;
      across += path.normals(length - 1)[0] * next.normals(0)[0] / repetitions;
    }
    EXPECT_NEAR(square, 1, 5 * std::sqrt(2.0 / repetitions)) << correlation;
    EXPECT_NEAR(product, std::exp(-1), 5 * std::sqrt(1.14 / repetitions)) << correlation;
    EXPECT_NEAR(across, 0, 5 / std::sqrt(repetitions)) << correlation;
  }
}

using CorrelatedRuns = test::EveryBackend;
INSTANTIATE_TEST_SUITE_P(, CorrelatedRuns, test::every_backend(), test::backend_name);

TEST_P(CorrelatedRuns, AnySplitGivesTheRunsOfExactTables) {
  // Its three segments are no multiple of the steps that a kernel takes at once.
  constexpr std::uint64_t runs = 750;
  const Prepared point(test::point(wandering(40, {"noise.state.alpha={sigma=0.2, per='repetition'}",
                                                  "measure.orders=[2, 3, 4]"})),
                       {}, 1);
  const RowFits fitted = RowFitter(point.experiment, *point.model).fit(runs, 10),
                exact{{{32, nullptr}}};
  ASSERT_TRUE(fitted.stages.front().fit);
  const auto device = Backend(options).open(0);
  for (const std::uint64_t block : {1, 7, 400, 750}) {
    const auto tallies = [&](const RowFits& fits, const std::vector<std::uint64_t>& cuts) {
      Sampler sampler({point.experiment, *point.protocol, *point.model, runs,
                       RandomKey(1, {}, runs), block, &fits},
                      Method::table, 0.1);
      Totals sum;
      for (std::size_t i = 1; i < cuts.size(); ++i) {
        const auto part =
            test::drawn_tallies(sampler, *device, 5 * runs + cuts[i - 1], 5 * runs + cuts[i]);
        add_totals(sum, {part.begin(), part.end()});
      }
      return totals_text(sum);
    };
    EXPECT_EQ(tallies(fitted, {0, 1, 6, 7, 341, 400, 749, runs}), tallies(fitted, {0, runs}))
        << block;
    // The fit changes one run in thousands of such samples.
    EXPECT_EQ(tallies(fitted, {240, 270}), tallies(exact, {240, 270})) << block;
    EXPECT_EQ(tallies(fitted, {390, 410}), tallies(exact, {390, 410})) << block;
  }
}

TEST(Correlated, WithoutAGoodFitEachRunHasAnExactTable) {
  const Study study = test::study(
      test::noisy_bell, {"noise={copy.2.state.phase={sigma=7, per='time', correlation=0.1}}",
                         "sampling={runs=[10, 100], repetitions=20, seed=1}"});
  const Table table = run(study);
  EXPECT_TRUE(test::noted(table, "exact table for each run"));
  EXPECT_NEAR(table.number(1, "p2_mean"), table.number(1, "p2_exact"), 5 / std::sqrt(2000));
  EXPECT_EQ(run(study, {}, {1}).rows, table.rows);
  EXPECT_TRUE(test::noted(event_histogram(Study(study).set("sampling.runs=50"), {}),
                          "exact table for each run"));
}

/// The share of runs without a count, in stretches of equal length.
struct EmptyShares final : EventSink {
  static constexpr int stretch = 2000;

  void begin(const Table& /*patterns*/, std::int64_t runs) override {
    shares.assign(runs / stretch, 0);
  }
  void add(std::span<const std::uint32_t> records) override {
    for (const std::uint32_t record : records)
      shares[seen++ / stretch] += record == 0 ? 1.0 / stretch : 0;
  }

  std::vector<double> shares;
  std::size_t seen = 0;
};

TEST(CorrelatedLarge, RecordsShareTheProcessOfTheirTurns) {
  const auto correlation_at = [](const char* block) {
    const Study study = wandering(
        4000, {"sampling.runs=2e6", block, "loss.tau=0.4", "noise.loss.tau_a.sigma=0.07"});
    std::array<EmptyShares, 2> circuits;
    for (const int order : {2, 3}) events(study, {order}, circuits[order - 2]);
    std::array<double, 2> squares{};
    double product = 0;
    for (const int order : {2, 3}) {
      std::vector<double>& shares = circuits[order - 2].shares;
      const double mean = distribution(study, order).number(0, "probability");
      for (double& share : shares) squares[order - 2] += std::pow(share -= mean, 2);
      EXPECT_NEAR(std::reduce(shares.begin(), shares.end()) / 1000, 0, 5 * 0.05 / std::sqrt(250));
    }
    for (std::size_t i = 0; i < 1000; ++i) product += circuits[0].shares[i] * circuits[1].shares[i];
    return product / std::sqrt(squares[0] * squares[1]);
  };
  EXPECT_GT(correlation_at("sampling.block=10"), 0.7);
  EXPECT_NEAR(correlation_at("sampling.block=2e6"), 0, 5 / std::sqrt(400));
}

TEST(Correlated, RecordsFollowTheMeanDistribution) {
  const Study study =
      test::study(test::noisy_bell, {"state.photons=2", "sampling.runs=1e5",
                                     "noise={loss.tau={sigma=0.2, per='time', correlation=0.01}}"});
  const test::Patterns probabilities = test::patterns_of(distribution(study, 3));
  Table histogram = event_histogram(study, {3});
  test::Patterns counts = test::patterns_of(histogram);
  std::vector<double> observed, expected;
  for (const auto& [pattern, probability] : probabilities) {
    observed.push_back(counts[pattern]);
    expected.push_back(1e5 * probability);
  }
  EXPECT_LT(test::chi_square_score(observed, expected), 5);
  EXPECT_LT(histogram.meta["fit_error"].number(), 1e-4);
  EXPECT_EQ(event_histogram(study, {3}, {1}).rows, histogram.rows);
}

TEST(Correlated, WhatCannotHonourItIsRefusedOrSaysSo) {
  const auto sampled = [](const char* setting) {
    return run(wandering(10, {"sampling.runs=10", setting}));
  };
  for (const char* method :
       {"sampling.method=counts", "sampling.method=multinomial", "sampling.method=direct"})
    EXPECT_TRUE(test::refuses([&] { sampled(method); }, {"sampling.method", "use `table`"}));
  for (const char* noise : {"noise.loss.tau_a.per=run", "noise.loss.tau_a={sigma=0.1, per='time'}",
                            "noise.loss.tau_a.correlation=0"})
    EXPECT_TRUE(test::refuses([&] { sampled(noise); }, {"noise.loss.tau_a.correlation"}));
  EXPECT_TRUE(test::refuses([&] { sampled("sampling.block=0"); }, {"sampling.block"}));
  EXPECT_TRUE(test::refuses([] { event_histogram(wandering(10, {"sampling.runs=10"}), {4}); },
                            {"among the orders"}));
  EXPECT_TRUE(test::refuses(
      [] { event_histogram(wandering(10, {"sampling={runs=10, method='multinomial'}"}), {}); },
      {"`table`"}));
  EXPECT_TRUE(test::refuses(
      [] {
        lose(State::noon({1}), {.tau_a = {0.9, {.sigma = 0.1, .per = Per::time}}});
      },
      {"tau_a.noise.correlation"}));
  EXPECT_TRUE(test::noted(run(test::study(test::noisy_bell, {"sampling={runs=10, block=2}"})),
                          "`block` changes nothing"));

  const Table planned = plan(wandering(10, {"state.alpha=0.7"}));
  EXPECT_NE(planned.at(0, "control_safe"), Cell(true));
}

TEST(Correlated, AStoreTellsBlocksAndCorrelationsApart) {
  const test::Scratch scratch;
  const RunOptions stored{.store = scratch.path() / "store"};
  for (const char* change :
       {"sampling.block=100", "sampling.block=3", "noise.loss.tau_a.correlation=11"})
    EXPECT_EQ(run(wandering(10, {"sampling.runs=100", change}), stored).meta["sampled"].number(),
              1);
  Table swept = run(wandering(10, {"sampling.runs=100", "sweep.sampling.block=[3, 5000]"}), stored);
  EXPECT_EQ(swept.meta["sampled"].number(), 0);
}

TEST(CorrelatedLarge, TheExampleCertifiesASeparableStateOnlyInLongBlocks) {
  const Table table = run(Study::from_file(PTM_SOURCE_DIR "/examples/alternation.toml")
                              .set("sampling.repetitions=200"));
  EXPECT_NEAR(table.number(0, "optimal_exact"), 0, 1e-9);
  EXPECT_EQ(table.number(0, "certified"), 0);
  EXPECT_GT(table.number(table.rows.size() - 1, "certified"), 0.05);
}

}  // namespace
}  // namespace ptm
