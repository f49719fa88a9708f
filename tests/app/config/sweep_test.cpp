#include "app/config/points.hpp"
#include "support/helpers.hpp"

namespace ptm {
namespace {

using test::noted;
using test::refuses;

Study odd_cats(const std::string& sweep, const std::vector<std::string>& settings = {}) {
  return test::study(
      "state = {family = 'cat', parity = 'odd'}\nsampling = {runs = [50, 900], repetitions = 40, "
      "seed = 3}\n[sweep]\n" +
          sweep,
      settings);
}

constexpr const char* equal_amplitudes = "state.alpha = [0, 0.5, 1]\nstate.beta = 'state.alpha'\n";

TEST(Sweeps, KeysThatMoveTogetherMakeOneAxis) {
  const Points points(
      odd_cats("state.beta = 'State.Alpha'\nloss.tau = [1, 0.5]\nstate.alpha = [1, 2, 3]\n"
               "state.dephasing = {with = 'loss.tau', values = [0.1, 0.2]}\n"
               "loss.thermal = {with = 'state.alpha', from = 0, to = 1, steps = 3}"));
  ASSERT_EQ(points.size(), 6);
  const std::int64_t one = 1, two = 2, three = 3;
  EXPECT_EQ(points.swept(2), (std::vector<Cell>{three, one, three, 0.1, 1.0}));
  EXPECT_EQ(points.swept(4), (std::vector<Cell>{two, 0.5, two, 0.2, 0.5}));
  const Points alone(odd_cats("loss.tau = [0.5]", {"state.alpha=2", "state.beta=2",
                                                   "state.dephasing=0.2", "loss.thermal=0.5"}));
  EXPECT_EQ(points.at(4).content, alone.at(0).content);
}

TEST(Sweeps, FixingTheLeaderKeepsTheKeysEqual) {
  const Points points(odd_cats(equal_amplitudes, {"state.alpha=0.7"}));
  ASSERT_EQ(points.size(), 1);
  EXPECT_EQ(points.swept(0), std::vector<Cell>{0.7});
}

TEST(Sweeps, RefusesLinksThatLeadNowhere) {
  const auto linking = [](const std::string& link) {
    return [link] { Points(odd_cats("state.alpha = [1, 2]\nstate.beta = " + link)); };
  };
  EXPECT_TRUE(refuses(linking("'state.alhpa'"), {"test.toml:5", "state.alhpa", "not swept"}));
  EXPECT_TRUE(refuses(linking("'state.beta'"), {"test.toml:5", "follows a key itself"}));
  EXPECT_TRUE(refuses(linking("{with = 'state.alpha', values = [1]}"), {"1 values", "has 2"}));
  EXPECT_TRUE(refuses(linking("{with = 'state.alpha', values = [1, 2], to = 3}"), {"unknown key"}));
}

TEST(Sweeps, AnEndThatIsPassedByRoundingIsTheEnd) {
  const auto content = [](const std::string& tau) {
    return Points(odd_cats(equal_amplitudes, {"loss.tau=" + tau})).at(1).content;
  };
  EXPECT_EQ(content("1.0000000000000004"), content("1"));
  EXPECT_EQ(content("-2.2e-16"), content("0"));
  EXPECT_TRUE(refuses([&] { content("1.000000001"); }, {"loss.tau", "0 to 1"}));
}

TEST(Sweeps, AnUndefinedPointLeavesAnEmptyRowAndTheOthersAsTheyWere) {
  const Study with = odd_cats(equal_amplitudes);
  const Study without = odd_cats(equal_amplitudes, {"sweep.state.alpha=[0.5, 1]"});
  const std::vector<std::pair<std::function<Table(const Study&)>, const char*>> commands{
      {[](const Study& study) { return exact(study); }, "p3"},
      {[](const Study& study) { return plan(study); }, "runs3"},
      {[](const Study& study) { return distribution(study, 2); }, "probability"},
      {[](const Study& study) { return run(study); }, "p3_mean"}};
  for (const auto& [command, column] : commands) {
    Table table = command(with);
    const Table others = command(without);
    const auto empty = std::ssize(table.rows) - std::ssize(others.rows);
    ASSERT_EQ(empty, table.has("repetitions") ? 2 : 1) << column;
    EXPECT_EQ(table.at(0, column), Cell());
    EXPECT_EQ(table.rows[0].size(), table.columns.size());
    EXPECT_TRUE(noted(table, "1 of 3 points") && noted(table, "zero vector")) << column;
    table.rows.erase(table.rows.begin(), table.rows.begin() + empty);
    EXPECT_EQ(table.columns, others.columns);
    EXPECT_EQ(table.rows, others.rows) << column;
  }
  EXPECT_TRUE(refuses([] { exact(odd_cats(equal_amplitudes, {"sweep.state.alpha=[0, 0]"})); },
                      {"state.alpha", "zero vector"}));
}

TEST(Sweeps, AnUndefinedPointIsNoGapInAStore) {
  const test::Scratch scratch;
  const Study study = odd_cats(equal_amplitudes);
  const std::vector parts{scratch.path() / "1.db", scratch.path() / "2.db"};
  for (const int part : {1, 2}) run(study, {.store = parts[part - 1], .shard = {part, 2}});
  const Table merged = merge(parts, scratch.path() / "all.db");
  EXPECT_EQ(merged.rows, run(study).rows);
  EXPECT_TRUE(merged.meta.find("gaps")->items().empty());
  EXPECT_EQ(merged.meta.find("method")->text(), "counts");
}

TEST(Sweeps, APointThatSharesItsPartsIsThePointAlone) {
  const Study study = test::study(R"(
state = { family = "noon", photons = 1 }
copy.2.state.phase = 0.1
noise = { state.alpha.relative = 0.05, loss.tau.sigma = 0.01, circuit.phase_error.sigma = 0.02 }
[sweep]
loss.tau = [0.6, 0.9]
state.alpha = [0.5, 0.7]
detector.efficiency = [0.8, 0.9]
circuit.visibility = { with = "state.alpha", values = [0.95, 0.99] }
noise.loss.tau.sigma = [0.02, 0.03]
)");
  const Points points(study);
  const std::vector<std::string> paths = points.empty_table().columns;
  const auto purity = [](const Point& point) {
    return moments(point.copies, point.apparatus, {2}).values[0].value;
  };
  for (std::size_t index = 0; index < points.size(); ++index) {
    Study fixed = study;
    for (std::size_t axis = paths.size(); axis-- > 0;)
      fixed.set(paths[axis], points.swept(index)[axis]);
    const Point alone = Points(fixed).at(0);
    EXPECT_EQ(points.at(index).content, alone.content) << index;
    EXPECT_EQ(purity(points.at(index, false)), purity(alone)) << index;
  }
}

TEST(Sweeps, CallAFunctionForEachOfItsOwnValuesAndNotForEachPoint) {
  Study study = test::study("state = {family = 'function', function = 'f'}\nsampling.runs = 10",
                            {"sweep.loss.tau={from=0.5, to=1, steps=12}", "sweep.state.x=[1, 2]"});
  int calls = 0;
  study.attach_function("f", [&](const Value& keys) -> StateArray {
    ++calls;
    return {{4, 1, {0, 1, keys.find("x")->number(), 0}}, {2, 2}};
  });
  EXPECT_EQ(run(study, {}, {.threads = 1}).rows.size(), 24);
  EXPECT_EQ(calls, 2);
}

TEST(Sweeps, EveryFamilyTellsItsUndefinedPointsFromMistakes) {
  for (const char* text :
       {"state = {family='hhg', modes=3}\nsweep.state.depletion = [0, 1]",
        "state = {family='fock', terms=[[1, 0, 1]]}\nsweep.state.terms.1.3 = [0, [0, 1]]",
        "state = {family='gaussian', nu=[1, 1]}\nsweep.state.nu.1 = [0.5, 2]",
        "state = {family='squeezed_thermal', subtract=[1, 0]}\nsweep.state.squeezing = [0, 0.1]",
        ("state = {family='mixture', components=[{family='noon', photons=1}]}\n"
         "sweep.state.components.1.weight = [0, 1]")}) {
    const Points points(test::study(text));
    EXPECT_TRUE(!points.defined(0) && points.defined(1)) << text;
  }
}

}  // namespace
}  // namespace ptm
