#include "support/helpers.hpp"

namespace ptm {
namespace {

/// Three copies of a NOON state of 300 photons are far past the limits behind flawed splitters.
Study photon_sweep(const std::string& photons) {
  return test::study(
      "state.family = 'noon'\nloss.tau = 0.9\ncircuit.splitter_error = 0.01",
      {"sampling={runs=[10, 100], repetitions=40, seed=3}", "sweep.state.photons=" + photons});
}

using Sweeping = std::function<Table(const Study&)>;

const std::array<Sweeping, 3> sweeping_commands{
    [](const Study& study) { return exact(study); },
    [](const Study& study) { return plan(study, {.brief = true}); },
    [](const Study& study) { return run(study); }};

TEST(OversizedPoints, StayEmptyAndLeaveTheOthersAsTheyAre) {
  for (const Sweeping& command : sweeping_commands) {
    const Table table = command(photon_sweep("[300, 1, 301, 2]")),
                sound = command(photon_sweep("[1, 2]"));
    const std::size_t each = sound.rows.size() / 2;
    EXPECT_EQ(table.columns, sound.columns);
    EXPECT_EQ(table.rows[each], sound.rows.front());
    EXPECT_EQ(table.rows.back(), sound.rows.back());
    EXPECT_EQ(table.at(0, table.has("p2") ? "p2" : "p2_mean"), Cell());
    EXPECT_TRUE(test::noted(table, fmt::format("{} of {} rows are too large", 2 * each, 4 * each)));
    EXPECT_TRUE(test::noted(table, "at state.photons = 300"));
    for (const char* photons : {"[300]", "[300, 301]"})
      EXPECT_THROW(command(photon_sweep(photons)), TooLarge);
  }
}

TEST(OversizedPoints, MayShowWhileTheyAreRead) {
  Study study = test::study("state = {family = 'function', function = 'f'}\nsampling.runs = 10",
                            {"sweep.state.size=[1, 2]"});
  study.attach_function("f", [](const Value& keys) -> StateArray {
    if (keys.find("size")->number() > 1) throw TooLarge("too many photons");
    return {{4, 1, {0, 1, 1, 0}}, {2, 2}};
  });
  for (const Sweeping& command : sweeping_commands) {
    const Table table = command(study);
    const char* column = table.has("p2") ? "p2" : "p2_mean";
    EXPECT_NEAR(table.number(0, column), 1, 1e-9);
    EXPECT_EQ(table.at(1, column), Cell());
    EXPECT_TRUE(test::noted(table, "too large and stays empty, at state.size = 2"));
    EXPECT_THROW(command(Study(study).set("state.size=2")), TooLarge);
  }
}

TEST(OversizedPoints, AreNoGapsInStoresAndShards) {
  const Study study = photon_sweep("[1, 300, 301]");
  for (const bool plans : {false, true}) {
    const test::Scratch scratch;
    const std::filesystem::path a = scratch.path() / "a", b = scratch.path() / "b";
    const auto stored = [&](const std::filesystem::path& store, Shard shard) {
      return plans ? plan(study, {.brief = true, .store = store, .shard = shard})
                   : run(study, {.store = store, .shard = shard});
    };
    const Table whole = stored({}, {});
    stored(a, {1, 2});
    stored(b, {2, 2});
    for (const Table& table : {merge({a, b}, a), report(a), stored(a, {})}) {
      EXPECT_EQ(table.rows, whole.rows);
      EXPECT_TRUE(test::noted(table, "too large"));
    }
    const std::string finished = test::file_contents(a);
    stored(a, {});
    EXPECT_TRUE(test::file_contents(a) == finished);
  }
}

TEST(OversizedPoints, AreLeftOutOfTheRepetitions) {
  const auto listed = [](const std::string& photons) {
    std::ostringstream text;
    RepetitionWriter writer(text, Format::csv);
    run(photon_sweep(photons), {.repetitions = &writer});
    return text.str();
  };
  EXPECT_EQ(listed("[300, 1, 301, 2]"), listed("[1, 2]"));
}

}  // namespace
}  // namespace ptm
