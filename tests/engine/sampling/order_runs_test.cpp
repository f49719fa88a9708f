// Orders with runs of their own, as a plan proposes them.

#include "support/backends.hpp"

namespace ptm {
namespace {

using test::refuses;

Study seeded_bell(const std::vector<std::string>& settings) {
  return test::study("state = { family = 'noon', photons = 1 }\nloss.tau = 0.75\nsampling.seed = 1",
                     settings);
}

TEST(OrderRuns, CertifyWithThePowerThatThePlanGave) {
  const Table planned = plan(seeded_bell({}), {.power = 0.7});
  constexpr double repetitions = 200'000;
  const Table table = run(seeded_bell({fmt::format("sampling.runs2={}", planned.number(0, "runs2")),
                                       fmt::format("sampling.runs3={}", planned.number(0, "runs3")),
                                       fmt::format("sampling.repetitions={}", repetitions)}));
  ASSERT_NE(planned.at(0, "runs2"), planned.at(0, "runs3"));
  EXPECT_EQ(table.at(0, "runs2"), planned.at(0, "runs2"));
  EXPECT_EQ(table.at(0, "runs3"), planned.at(0, "runs3"));
  // The plan's power is at least what was asked for, and little more.
  EXPECT_NEAR(table.number(0, "certified"), 0.702, 0.002 + 5 * std::sqrt(0.21 / repetitions));
}

TEST(OrderRuns, GiveEachOrderItsOwnShotNoiseUnderEveryMethod) {
  constexpr double repetitions = 4000;
  const double relative = 5 / std::sqrt(2 * repetitions);
  for (const char* way :
       {"sampling.method=counts", "sampling.method=table", "sampling.method=direct",
        "sampling.method=multinomial", "noise.loss.tau={sigma=1e-5, per='repetition'}",
        "noise.loss.tau={sigma=1e-5, per='time', correlation=9}"}) {
    const Table table =
        run(seeded_bell({way, "sampling.runs=150", "sampling.runs3=700", "sampling.block=40",
                         fmt::format("sampling.repetitions={}", repetitions)}));
    const double p2 = table.number(0, "p2_exact"), p3 = table.number(0, "p3_exact");
    const double second = std::sqrt((1 - p2 * p2) / 150),
                 third = std::sqrt((1 - p3) * (0.5 + p3) / 700);
    EXPECT_NEAR(table.number(0, "p2_mean"), p2, 5 * second / std::sqrt(repetitions)) << way;
    EXPECT_NEAR(table.number(0, "p3_mean"), p3, 5 * third / std::sqrt(repetitions)) << way;
    EXPECT_NEAR(table.number(0, "p2_sd") / second, 1, relative) << way;
    EXPECT_NEAR(table.number(0, "p3_sd") / third, 1, relative) << way;
    for (const std::string witness : {"linear", "quadratic"})
      EXPECT_NEAR(table.number(0, witness + "_sd") / table.number(0, witness + "_sd_model"), 1,
                  relative)
          << way;
  }
}

TEST(OrderRuns, SurviveSplitRepetitionsShardsAndStores) {
  for (const char* way :
       {"sampling.method=direct", "noise.loss.tau={sigma=0.1, per='time', correlation=900}"}) {
    const test::Scratch scratch;
    const Study study =
        seeded_bell({way, "sampling.runs2=300001", "sampling.runs3=70", "sampling.repetitions=2"});
    std::vector<std::filesystem::path> stores;
    for (const int shard : {1, 2, 3})
      run(study, {{}, stores.emplace_back(scratch.path() / std::to_string(shard)), {shard, 3}});
    EXPECT_EQ(merge(stores, scratch.path() / "all").rows, run(study, {}, {1}).rows) << way;
    // Other runs are other work.
    const Study other = Study(study).set("sampling.runs3=71");
    EXPECT_EQ(run(other, {{}, scratch.path() / "all"}).rows, run(other).rows) << way;
  }
}

TEST(OrderRuns, AreTheRunsOfTheirRecords) {
  const Study study = seeded_bell({"sampling.runs2=120", "sampling.runs3=500"});
  EXPECT_EQ(event_histogram(study, {.order = 2}).meta["runs"].number(), 120);
  EXPECT_EQ(event_histogram(study, {.order = 3}).meta["runs"].number(), 500);
}

TEST(OrderRuns, AreRefusedWhereTheyWouldBeIgnored) {
  const auto refused = [](const std::vector<std::string>& settings, const char* key,
                          const char* remedy) {
    return refuses([&] { run(seeded_bell(settings)); }, {key, remedy});
  };
  EXPECT_TRUE(refused({"sampling.runs2=10"}, "sampling.runs3", "has no runs"));
  EXPECT_TRUE(
      refused({"sampling.runs=9", "sampling.runs4=10"}, "sampling.runs4", "add it to the orders"));
  EXPECT_TRUE(refused({"sampling.runs=9", "sampling.runs3=0"}, "sampling.runs3", "whole number"));
  EXPECT_TRUE(refused({"sampling.runs=9", "sampling.runs3=10", "measure.protocol=randomized"},
                      "sampling.runs3", "at random"));
  EXPECT_TRUE(refused({"sampling.runs=[8, 9]", "sampling.runs2=5", "sampling.runs3=10"},
                      "sampling.runs", "remove it"));
}

}  // namespace
}  // namespace ptm
