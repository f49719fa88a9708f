// data/pinned_draws.json holds what release 44da1ba drew. Stored results are continued with these
// numbers, so the file is never written anew. It also pins each study's identity, and which random
// number each noisy parameter takes.

#include "support/helpers.hpp"

namespace ptm {
namespace {

class PinnedDraws : public testing::Test {
 protected:
  static Study study_of(Value& item, std::string_view sampling) {
    return Study(item["study"], "pinned", PTM_SOURCE_DIR "/examples").set(sampling);
  }

  Value cases = from_json(test::file_contents(PTM_SOURCE_DIR "/tests/data/pinned_draws.json"));
};

/// Sums each detector's counts, weighted by the number of the run.
struct WeightedCounts final : EventSink {
  void begin(const Table& table, std::int64_t /*runs*/) override {
    patterns = table;
    sums.resize(table.columns.size());
  }
  void add(std::span<const std::uint32_t> records) override {
    for (const std::uint32_t record : records) {
      ++run;
      for (std::size_t i = 0; i < sums.size(); ++i)
        sums[i] += run * std::get<std::int64_t>(patterns.rows[record][i]);
    }
  }

  Table patterns;
  std::vector<std::int64_t> sums;
  std::int64_t run = 0;
};

std::string json_of(const std::vector<std::int64_t>& numbers) {
  return to_json(Value::list({numbers.begin(), numbers.end()}));
}

TEST_F(PinnedDraws, OfTableAndMultinomial) {
  ASSERT_EQ(cases.items().size(), 16);
  for (Value& item : cases.items()) {
    for (const char* method : {"table", "multinomial"}) {
      const Table table = run(study_of(item, "sampling={runs=10007, repetitions=3, seed=11}")
                                  .set("sampling.method", method));
      for (const std::string& column : item[method].keys()) {
        EXPECT_EQ(table.number(0, column), item[method][column].number())
            << method << ", " << column << ": " << to_json(item["study"]);
      }
    }
  }
}

TEST_F(PinnedDraws, OfCountsAndOfCorrelatedNoise) {
  struct Pin {
    std::vector<std::string> settings;
    double p2_mean, p3_sd;
  };
  for (const Pin& pin : std::vector<Pin>{
           {{"sampling.runs=1000"}, 0.624271, 0.023701793043918607},
           {{"sampling.runs=1e15", "measure.orders=[2, 3, 4]"},
            0.6249999998873256,
            2.3459973188929697e-08},
           {{"noise.loss.tau={sigma=0.05, per='repetition'}"}, 0.626956, 0.02436348122413296},
           {{"noise.loss.tau={sigma=0.05, per='time', correlation=300}", "sampling.block=70",
             "sampling.repetitions=40"},
            0.63435,
            0.025747638054482113},
       }) {
    const Table table =
        run(test::study("state = { family = 'noon', photons = 1 }\nloss.tau = 0.75\n"
                        "sampling = { runs = 1000, repetitions = 2000, seed = 1 }",
                        pin.settings));
    // At 1e15 runs, the last bit of a probability moves a count by one.
    EXPECT_NEAR(table.number(0, "p2_mean"), pin.p2_mean, 1e-13) << pin.settings.front();
    EXPECT_NEAR(table.number(0, "p3_sd"), pin.p3_sd, 1e-13) << pin.settings.front();
  }
}

/// These are the draws of release 4e7dd9b.
TEST_F(PinnedDraws, OfTheRandomizedProtocol) {
  const auto study = [](const std::vector<std::string>& settings) {
    return test::study(
        "state = { family = 'noon', photons = 1 }\nloss.tau = 0.75\n"
        "measure.protocol = 'randomized'\n"
        "sampling = { runs = 300, repetitions = 2000, seed = 1 }",
        settings);
  };
  const std::string wander = "noise.loss.tau={sigma=0.05, per='time', correlation=100}";
  for (const auto& [settings, mean, certified] :
       std::vector<std::tuple<std::vector<std::string>, double, double>>{
           {{}, -0.2674156969092582, 0.373},
           {{"noise.loss.tau={sigma=0.05, per='repetition'}"}, -0.2645999114705083, 0.3825},
           {{wander, "sampling.repetitions=40"}, -0.26013602419726783, 0.35},
           {{"detector={efficiency=0.9, a2={efficiency=0.8}}", "calibration.error=0.002",
             "measure.triple_share=0.5", "sampling.runs=700"},
            -0.18372222265785831,
            0.7465},
           {{"detector.wires=4", "calibration.max_photons=3", "sampling.runs=900"},
            -0.20384530587277205,
            1},
           // This one has too many categories for the kernels, so the host draws it.
           {{wander, "detector={efficiency=0.9, dark_counts=1e-3, a2={efficiency=0.8}}",
             "sampling.repetitions=4", "sampling.runs=500"},
            -0.20273184477636302,
            0.5}}) {
    const Table table = run(study(settings));
    EXPECT_EQ(table.number(0, "sector_mean"), mean);
    EXPECT_EQ(table.number(0, "certified"), certified) << mean;
  }
  WeightedCounts steady, wandering;
  events(study({}), {.order = 0}, steady);
  events(study({wander}), {.order = 0}, wandering);
  EXPECT_EQ(steady.sums,
            (std::vector<std::int64_t>{2504623, 16624, 16527, 15192, 15893, 18886, 15406}));
  EXPECT_EQ(wandering.sums,
            (std::vector<std::int64_t>{2350049, 17342, 16187, 17793, 15928, 17669, 17915}));
}

TEST_F(PinnedDraws, OfRecords) {
  for (Value& item : cases.items()) {
    WeightedCounts counts;
    events(study_of(item, "sampling={runs=1000, seed=11}"), {.order = 3, .repetition = 2}, counts);
    EXPECT_EQ(json_of(counts.sums), to_json(item["records"])) << to_json(item["study"]);
  }
}

TEST_F(PinnedDraws, OfHistograms) {
  for (Value& item : cases.items()) {
    const Table table = event_histogram(
        study_of(item, "sampling={runs=1000, seed=11, method='multinomial'}"), {.order = 2});
    std::vector<std::int64_t> photons(2);
    for (const auto& row : table.rows) {
      for (const int side : {0, 1})
        photons[side] += std::get<std::int64_t>(row[side]) * std::get<std::int64_t>(row[2]);
    }
    EXPECT_EQ(json_of(photons), to_json(item["histogram"])) << to_json(item["study"]);
  }
}

}  // namespace
}  // namespace ptm
