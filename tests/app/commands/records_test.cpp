#include "support/patterns.hpp"

namespace ptm {
namespace {

using test::noted;
using test::refuses;

class Records : public testing::Test {
 protected:
  static Study sampled(std::vector<std::string> settings) {
    settings.insert(settings.begin(), "sampling.runs=50000");
    return test::study(test::noisy_bell, settings);
  }
  static std::string records(int order, const std::vector<std::string>& settings = {},
                             Format format = Format::csv) {
    std::ostringstream out;
    write_events(out, format, sampled(settings), {order});
    return out.str();
  }
  static std::string histogram(int order, const std::vector<std::string>& settings,
                               Format format = Format::csv) {
    std::ostringstream out;
    write(out, event_histogram(sampled(settings), {order}), format);
    return out.str();
  }
  Table analysed(const std::string& second, const std::string& third) {
    return analyze({scratch.write("second", second), scratch.write("third", third)});
  }

  test::Scratch scratch;
};

TEST_F(Records, HistogramsPassAChiSquareTestAgainstTheTable) {
  for (const auto& [method, runs] : {std::pair("table", 4e6), std::pair("multinomial", 1e13)}) {
    const Study study =
        sampled({"state.photons=3", "detector={efficiency=0.9, dark_counts=0.01, max_count=5}",
                 fmt::format("sampling.runs={}", runs), fmt::format("sampling.method={}", method)});
    test::Patterns counts = test::patterns_of(event_histogram(study, {3}));
    std::vector<double> observed, expected;
    for (const auto& [pattern, probability] : test::patterns_of(distribution(study, 3))) {
      observed.push_back(counts[pattern]);
      expected.push_back(runs * probability);
    }
    EXPECT_EQ(counts.size(), observed.size());
    EXPECT_LT(std::abs(test::chi_square_score(observed, expected)), 5) << method;
  }
}

TEST_F(Records, EveryFormOfOneSeedGivesTheSameAnalysis) {
  const Table plain = analysed(records(2), records(3));
  EXPECT_EQ(plain.number(0, "runs3"), 50'000);
  EXPECT_TRUE(test::holds(plain, "certified"));
  EXPECT_EQ(analysed(records(2, {}, Format::npy), records(3, {}, Format::table)).rows, plain.rows);
  EXPECT_EQ(analysed(histogram(2, {}), histogram(3, {}, Format::npy)).rows, plain.rows);
  EXPECT_EQ(from_json(records(2, {"sampling.runs=3"}, Format::json))["rows"].items().size(), 3);
}

TEST_F(Records, AnalysisRecoversTheExactMoments) {
  const Table table =
      analysed(histogram(2, {"sampling.runs=1e12"}), histogram(3, {"sampling.runs=3e11"}));
  const Table truth = exact(sampled({}));
  const double p2 = truth.number(0, "p2"), p3 = truth.number(0, "p3");
  EXPECT_NEAR(table.number(0, "p2_se"), std::sqrt((1 - p2 * p2) / 1e12), 1e-11);
  EXPECT_NEAR(table.number(0, "p3_se"), std::sqrt((1 - p3) * (0.5 + p3) / 3e11), 1e-11);
  EXPECT_NEAR(table.number(0, "p2"), p2, 5 * table.number(0, "p2_se"));
  EXPECT_NEAR(table.number(0, "p3"), p3, 5 * table.number(0, "p3_se"));
  EXPECT_NEAR(table.number(0, "quadratic"), truth.number(0, "quadratic"),
              5 * table.number(0, "quadratic_se"));
}

TEST_F(Records, CleanDataRaiseNoWarning) {
  for (const char* state : {"state.photons=1", "state.photons=2", "state.photons=4",
                            "state={family='cat', alpha=0.7, beta=0.7}"}) {
    for (const char* runs : {"sampling.runs=30", "sampling.runs=20000"}) {
      const std::vector<std::string> settings{state, runs, "noise={}", "loss.tau=0.85"};
      EXPECT_EQ(analysed(records(2, settings), records(3, settings)).number(0, "warnings"), 0)
          << state;
    }
  }
}

TEST_F(Records, DataThatContradictTheAssumptionsAreFlagged) {
  EXPECT_TRUE(
      noted(analysed(records(2), records(3, {"copy.2.state.phase=1", "copy.3.state.phase=2.5"})),
            "classes 1 and 2 are unequal"));
  EXPECT_TRUE(noted(analysed(records(2) + records(2, {"loss.tau=0.8"}), records(3)), "drift"));
  for (const char* saturation : {"detector.max_count=1", "detector.max_count=2"}) {
    const std::vector<std::string> settings{saturation, "state.photons=2"};
    EXPECT_TRUE(noted(analysed(records(2, settings), records(3, settings)), "ceiling"))
        << saturation;
  }
  EXPECT_TRUE(
      noted(analyze({scratch.write(
                "bright", "a2,b2,count\n0,0,5000\n1,1,3000\n2,2,2000\n3,3,1500\n4,4,4000\n")}),
            "ceiling"));
}

TEST_F(Records, OneOrderGivesItsMomentAndNoVerdict) {
  const Table table = analyze({scratch.write("second", "a2,b2\n0,0\n1,1\n0,1\n2,0\n")});
  EXPECT_EQ(table.number(0, "p2"), 0.5);
  EXPECT_EQ(table.at(0, "p3"), Cell());
  EXPECT_EQ(table.at(0, "certified"), Cell());
  EXPECT_TRUE(refuses(
      [&] {
        analyze({scratch.path() / "second", scratch.path() / "." / "second"});
      },
      {"twice"}));
}

TEST_F(Records, NeedOnePointOneNumberOfRunsAndATable) {
  EXPECT_TRUE(refuses([] { records(2, {"sweep.loss.tau=[0.5, 1]"}); }, {"sweep", "--set"}));
  EXPECT_TRUE(refuses([] { records(2, {"sampling.runs=[1, 2]"}); }, {"sampling.runs", "--set"}));
  EXPECT_TRUE(
      refuses([] { records(2, {"sampling.method=multinomial"}); }, {"sampling.method", "`table`"}));
}

}  // namespace
}  // namespace ptm
