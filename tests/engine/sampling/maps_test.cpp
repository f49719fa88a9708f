// The rows of a map, whose probabilities are fitted over the sweep, against the same points alone.

#include <random>

#include "support/backends.hpp"

namespace ptm {
namespace {

Study bell_map(const std::vector<std::string>& settings) {
  return test::study(
      "state = { family = 'noon', photons = 1 }\nloss.tau = 0.8\n"
      "sampling = { runs = 300, repetitions = 40, seed = 1 }",
      settings);
}

/// Compares every `step`-th row with its point alone. Probabilities may differ within the
/// tolerance, and `moved_rows` may have counts that differ by a little.
void expect_rows_as_alone(const Study& map, std::size_t step, int moved_rows = 0) {
  const Table rows = run(map);
  const std::size_t swept = rows.key_columns - 1;
  for (std::size_t row = 0; row < rows.rows.size(); row += step) {
    if (rows.at(row, "certified") == Cell()) continue;
    Study point = map;
    for (std::size_t key = 0; key < swept; ++key)
      point.set(rows.columns[key], Value(rows.rows[row][key]));
    const Table alone = run(point);
    bool moved = false;
    for (const std::string& column : alone.columns) {
      if (alone.at(0, column) == Cell() || column.ends_with("_model") || column.ends_with("_paper"))
        continue;
      const double difference = std::abs(rows.number(row, column) - alone.number(0, column));
      ASSERT_LE(difference, column.ends_with("_exact")  ? default_tolerance
                            : column.ends_with("_mean") ? 1e-3
                                                        : 0.06)
          << column << ", row " << row;
      moved |= difference > default_tolerance;
    }
    ASSERT_GE(moved_rows -= moved ? 1 : 0, 0) << "row " << row;
  }
}

std::string swept_key(const char* key, double from, double to, int steps) {
  return fmt::format("sweep.{}={{from={}, to={}, steps={}}}", key, from, to, steps);
}

TEST(Maps, AgreeWithTheirPointsAloneAcrossBoundsAndSeparableEdges) {
  // Alpha has a square root at 1, noise is clipped at the ends, and the edges are separable.
  const std::vector<std::vector<std::string>> flaws{
      {},
      {"noise.loss.tau={sigma=0.04}", "noise.state.alpha={relative=0.05}"},
      {"noise.loss.tau={sigma=0.1, bounds='truncate'}", "measure.orders=[2, 3, 4, 5]"},
      {"state.photons=2", "circuit.visibility=0.9", "detector.efficiency=0.9",
       "sampling.runs2=170"},
      {"noise.loss.tau={sigma=0.03}", "sampling.method=table"}};
  std::mt19937_64 engine(1);
  std::uniform_real_distribution<double> uniform;
  for (std::vector<std::string> settings : flaws) {
    SCOPED_TRACE(testing::PrintToString(settings));
    settings.push_back(
        swept_key("loss.tau", 0.5 * uniform(engine), 1, 20 + static_cast<int>(engine() % 20)));
    settings.push_back(
        swept_key("state.alpha", 1, engine() % 2 == 0 ? 0 : 0.5 * uniform(engine), 50));
    expect_rows_as_alone(bell_map(settings), 37);
  }
}

TEST(MapsLarge, OfFlawedLaboratoriesAgreeWithTheirPointsAlone) {
  const std::vector<std::vector<std::string>> maps{
      // The odd cat has no state at the first point, and `max_count` is no smooth key.
      {"state={family='cat', parity='odd'}", "detector.efficiency=0.9",
       "sweep.detector.max_count=[1, 3]", swept_key("state.alpha", 0, 0.8, 150),
       "sweep.state.beta='state.alpha'"},
      {"state={family='squeezed_thermal', subtract=[1, 0]}", "circuit.splitter_error=0.01",
       "sweep.state.squeezing={from=0.01, to=0.3, steps=30, scale='log'}",
       swept_key("loss.tau", 0.6, 1, 20)},
      {"measure.protocol=randomized", "calibration.error=0.002", "sampling.runs=3000",
       "detector.wires=4", swept_key("loss.tau", 0.5, 1, 25),
       swept_key("circuit.visibility", 0.8, 1, 12)}};
  for (const std::vector<std::string>& settings : maps) {
    SCOPED_TRACE(settings.front());
    expect_rows_as_alone(bell_map(settings), 29);
  }
}

TEST(MapsLarge, UnderSlowNoiseDrawWhatTheirPointsDrawAlone) {
  for (const char* noise : {"noise.loss.tau={sigma=0.05, per='repetition'}",
                            "noise.loss.tau={sigma=0.05, per='repetition', bounds='truncate'}",
                            "noise.state.alpha={sigma=0.04, per='repetition'}",
                            "noise.loss.tau={sigma=0.03, per='time', correlation=50}"}) {
    SCOPED_TRACE(noise);
    const Study map = bell_map(
        {noise, swept_key("loss.tau", 0.52, 1, 30), swept_key("state.alpha", 0.3, 0.95, 30)});
    // A point alone has a far rougher fit, which moves a count now and then, and often in single
    // precision.
    expect_rows_as_alone(map, 41, std::string_view(noise).ends_with("50}") ? 22 : 6);
  }
  Table table = run(bell_map(
      {"noise.loss.tau={sigma=0.05, per='repetition'}", swept_key("loss.tau", 0.7, 0.9, 100)}));
  EXPECT_LT(table.meta["fit_error"].number(), 1e-8);
}

TEST(MapsLarge, OfTheRandomisedProtocolUnderDriftAgreeWithTheirPointsAlone) {
  expect_rows_as_alone(
      bell_map({"measure.protocol=randomized", "calibration.error=0.002", "state.g2=0.02",
                "sampling.runs=3000", "noise.loss.tau={sigma=0.02, per='repetition'}",
                swept_key("loss.tau", 0.6, 0.8, 100)}),
      17, 2);
}

TEST(Maps, OfSeparableStatesNeverCertify) {
  // The witness is exactly 0 here, and 1e15 runs resolve far less than a loose tolerance.
  for (const char* noise : {"noise={}", "noise.loss.tau={sigma=0.02}",
                            "noise.loss.tau={sigma=0.02, per='repetition'}"}) {
    const Table rows =
        run(bell_map({"state.alpha=1", noise, "measure.tolerance=1e-5", "sampling.runs=1e15",
                      swept_key("loss.tau", 0.05, 0.95, 120)}));
    for (std::size_t row = 0; row < rows.rows.size(); ++row) {
      ASSERT_EQ(rows.number(row, "certified"), 0) << noise << ", row " << row;
      if (noise == std::string_view("noise={}")) {
        ASSERT_GT(rows.number(row, "optimal_exact"), -1e-14);
      }
    }
  }
}

TEST(Maps, OfAnOwnFunctionNoticeWhereItJumps) {
  constexpr int odd_one = 137, steps = 301;
  Study map = test::study(fmt::format(
      "state = {{ family = 'function', function = 'turned', angle = 0 }}\nloss.tau = 0.8\n"
      "sampling = {{ runs = 10, seed = 1 }}\nsweep.state.angle = {{ from = 0, to = 0.3, steps = {} "
      "}}",
      steps));
  const auto angle_at = [](double angle) {
    return std::abs(angle - odd_one * 1e-3) < 1e-9 ? 1 : angle + 0.5;
  };
  map.attach_function("turned", [&](const Value& keys) {
    const double angle = angle_at(keys.find("angle")->number());
    return StateArray{{4, 1, {0, std::cos(angle), std::sin(angle), 0}}, {2, 2}};
  });
  const Table rows = run(map);
  for (std::size_t row = 0; row < steps; ++row) {
    // The partial transpose of a|01> + b|10> behind a loss has this third moment.
    const double a = 0.8 * std::pow(std::cos(angle_at(rows.number(row, "state.angle"))), 2),
                 b = 0.8 - a;
    ASSERT_NEAR(rows.number(row, "p3_exact"), a * a * a + b * b * b + 0.2 * (0.04 + 3 * a * b),
                1e-10)
        << row;
  }
}

using MapBackends = test::EveryBackend;
INSTANTIATE_TEST_SUITE_P(, MapBackends, test::every_backend(), test::backend_name);

TEST_P(MapBackends, GiveTheSameRowsOnAnyNumberOfThreads) {
  for (const char* noise :
       {"noise.loss.tau={sigma=0.05}", "noise.loss.tau={sigma=0.05, per='repetition'}"}) {
    const Study map = bell_map(
        {noise, swept_key("loss.tau", 0.5, 1, 20), swept_key("state.alpha", 0.3, 0.6, 25)});
    EXPECT_EQ(run(map, {options}, {3}).rows, run(map, {test::scalar_backend}, {1}).rows) << noise;
  }
}

TEST(Maps, JoinedFromShardsAreTheMapOfOneProcess) {
  const test::Scratch scratch;
  const Study map = bell_map(
      {"noise.loss.tau={sigma=0.05, per='repetition'}", swept_key("loss.tau", 0.6, 1, 200)});
  std::vector<std::filesystem::path> stores;
  for (const int shard : {1, 2, 3})
    run(map, {{}, stores.emplace_back(scratch.path() / std::to_string(shard)), {shard, 3}});
  EXPECT_EQ(merge(stores, scratch.path() / "all").rows, run(map).rows);
}

}  // namespace
}  // namespace ptm
