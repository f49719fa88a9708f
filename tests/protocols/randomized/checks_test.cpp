// Separable light whose records break an assumption of the test, or only just keep it.

#include <random>

#include <fmt/ranges.h>

#include "support/helpers.hpp"

namespace ptm {
namespace {

using test::holds;
using test::noted;
using test::study;

class SuspectRecords : public testing::Test {
 protected:
  static Study stated(const std::vector<std::string>& settings = {}) {
    return study(R"(
state = { family = "noon", photons = 1 }
measure.protocol = "randomized"
)",
                 settings);
  }

  /// The histogram that a study gives on average, for the circuits that `wanted` accepts.
  template <class Wanted>
  static std::string mean_histogram(const Study& real, double runs, Wanted wanted) {
    const Table patterns = distribution(real, 0);
    std::string text;
    for (std::size_t row = 0; row < patterns.rows.size(); ++row) {
      const auto count = std::llround(runs * patterns.number(row, "probability"));
      if (count == 0 || !wanted(patterns.number(row, "circuit"))) continue;
      for (const char* name : {"circuit", "a1", "a2", "a3", "b1", "b2", "b3"})
        text += fmt::format("{},", patterns.number(row, name));
      text += fmt::format("{}\n", count);
    }
    return text;
  }
  static bool any_circuit(double /*label*/) { return true; }

  static Table analysed(const std::string& histogram, const Study& as, bool blocks = false) {
    return analyze_records({{"runs.csv", "circuit,a1,a2,a3,b1,b2,b3,count\n" + histogram}},
                           {.study = as, .blocks = blocks});
  }

  /// The mean counts at a side's port, where each copy is a laser with a third of the light.
  static double laser_mean(int place, int at, double side_mean) {
    constexpr std::array<std::array<double, 3>, 4> thirds{
        {{3, 0, 0}, {2, 0, 1}, {2, 1, 0}, {1, 2, 0}}};
    return side_mean * thirds[place][at % 3] / 3;
  }

  /// Runs in order, in which a count leaves an afterpulse in the next run with this probability.
  std::string lasers_in_order(int runs, double afterpulses) {
    std::string text = "circuit,a1,a2,a3,b1,b2,b3\n";
    std::array<int, 6> counts{};
    for (int run = 0; run < runs; ++run) {
      const int place = std::discrete_distribution({3, 2, 2, 2})(random_);
      for (int at = 0; at < 6; ++at) {
        const double mean = laser_mean(place, at, 2);
        counts[at] = std::binomial_distribution(counts[at], afterpulses)(random_) +
                     (mean > 0 ? std::poisson_distribution(mean)(random_) : 0);
      }
      text += fmt::format("{},{}\n", labels[place], fmt::join(counts, ","));
    }
    return text;
  }

  /// The mean histogram of lasers behind detectors with these dark counts at ports 1, 2 and 3.
  static std::string lasers_with_dark_counts(double runs, std::array<double, 3> dark) {
    std::string text;
    const auto list = [&](const auto& self, int place, int at, const std::string& row,
                          double times) {
      if (times < 0.5) return;
      if (at == 6) {
        text += fmt::format("{},{}\n", row, std::llround(times));
        return;
      }
      const double mean = laser_mean(place, at, 0.5) + dark[at % 3];
      times *= std::exp(-mean);
      for (int count = 0; count < 12; times *= mean / ++count)
        self(self, place, at + 1, fmt::format("{},{}", row, count), times);
    };
    for (int place = 0; place < 4; ++place)
      list(list, place, 0, std::to_string(labels[place]), runs * (place == 0 ? 3 : 2) / 9);
    return text;
  }

  static constexpr std::array labels{123, 12, 13, 23};
  std::mt19937_64 random_{8};
};
using SuspectRecordsLarge = SuspectRecords;

TEST_F(SuspectRecords, OfVeryBrightLightAtAWeakDetectorAreNotCertified) {
  // Port a1 shows a few of very many photons, and the light at the other ports follows the circuit.
  std::string histogram;
  for (int seen = 1; seen < 12; ++seen) {
    histogram += fmt::format("123,{},0,0,0,1,0,30\n", seen);
    histogram += fmt::format("12,{0},0,1000,0,0,1,20\n13,{0},1000,0,0,1,0,20\n", seen);
    histogram += fmt::format("23,{},1000,0,1,0,0,20\n", seen);
  }
  const Table table =
      analysed(histogram, stated({"detector.max_count=1000", "detector.a1.efficiency=1e-4"}));
  EXPECT_GT(table.number(0, "p_value"), 0.1);
}

TEST_F(SuspectRecords, WithABrighterBlockAreContradictedBehindWires) {
  const auto separable = [](const char* tau) {
    return stated({"loss.phase_sigma=50", "detector.wires=4", "calibration.error=0.005", tau});
  };
  const auto triple = [](double label) { return label == 123; };
  const Study dim = separable("loss.tau=0.25");
  const Table table =
      analysed(mean_histogram(separable("loss.tau=0.4"), 1e8, triple) +
                   mean_histogram(dim, 1e8, std::not_fn(triple)),
               stated({"loss.tau=0.25", "detector.wires=4", "calibration.error=0.005"}));
  EXPECT_LT(table.number(0, "p_value"), 1e-10);
  EXPECT_TRUE(holds(table, "contradicted"));
  EXPECT_TRUE(noted(table, "in circuit 123"));

  Study steady = dim;
  for (const char* setting : {"sampling.runs=1e12", "sampling.seed=1"}) steady.set(setting);
  const std::string honest = test::csv_of(event_histogram(steady, {.order = 0}));
  EXPECT_EQ(analyze_records({{"runs.csv", honest}}, {.study = dim}).number(0, "warnings"), 0);
}

TEST_F(SuspectRecords, WithDarkCountsThatAreOffNeedTheDarkError) {
  const std::vector<std::string> dark{"detector.dark_counts=0.01"};
  const std::string histogram = lasers_with_dark_counts(1e9, {0.01, 0.012, 0.008});
  const Table trusting = analysed(histogram, stated(dark));
  EXPECT_LT(trusting.number(0, "p_value"), 1e-7);
  EXPECT_GT(
      analysed(histogram, stated({dark[0], "calibration.dark_error=0.2"})).number(0, "p_value"),
      0.1);
}

TEST_F(SuspectRecords, InDeclaredBlocksMayHaveAnyShares) {
  const Study bell = stated({"loss.tau=0.75"});
  const auto triple = [](double label) { return label == 123; };
  const std::string histogram =
      mean_histogram(bell, 30011, triple) + mean_histogram(bell, 3001, std::not_fn(triple));
  EXPECT_THROW(analysed(histogram, bell), InputError);
  const Table table = analysed(histogram, bell, true);
  EXPECT_TRUE(holds(table, "certified"));
  EXPECT_EQ(table.number(0, "warnings"), 0);
  EXPECT_EQ(to_json(*table.meta.find("circuit_order")), "\"blocked\"");
}

TEST_F(SuspectRecords, ThatTrustTheCalibrationTellTheErrorThatTheyBear) {
  const std::string histogram = mean_histogram(stated({"loss.tau=0.75"}), 2003, any_circuit);
  const auto at_error = [&](double error) {
    return analysed(histogram,
                    stated({"loss.tau=0.75", fmt::format("calibration.error={}", error)}));
  };
  const Table exact = at_error(0);
  EXPECT_TRUE(noted(exact, "no error at all"));
  const double largest = exact.meta.find("largest_calibration_error")->number();
  EXPECT_TRUE(holds(at_error(largest), "certified"));
  EXPECT_FALSE(noted(at_error(largest), "no error at all"));
  EXPECT_FALSE(holds(at_error(1.2 * largest), "certified"));
}

TEST_F(SuspectRecordsLarge, WithAfterpulsesAreContradicted) {
  const Table table =
      analyze_records({{"runs.csv", lasers_in_order(1'000'000, 0.04)}}, {.protocol = "randomized"});
  EXPECT_LT(table.number(0, "p_value"), 1e-7);
  EXPECT_TRUE(holds(table, "contradicted"));
  EXPECT_TRUE(noted(table, "afterpulses"));
}

TEST_F(SuspectRecordsLarge, WithoutAfterpulsesGetNoWarning) {
  for (int set = 0; set < 100; ++set) {
    const Table table = analyze_records({{"runs.csv", lasers_in_order(100 << set % 8, 0)}},
                                        {.protocol = "randomized"});
    EXPECT_EQ(table.number(0, "warnings"), 0) << set;
  }
}

}  // namespace

}  // namespace ptm
