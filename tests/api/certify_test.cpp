// Every door to a verdict must give the same one.

#include "support/process.hpp"

namespace ptm {
namespace {

using test::csv_of;
using test::noted;
using test::refuses;

const Protocol randomized{.name = "randomized"};

State lossy_bell() { return lose(State::noon({1}), {0.8, 0.8}); }

/// Separable light that passes either test if detectors that saturate are taken to count every
/// photon.
State two_photons_a_side() { return State::fock({{2, 2, 1}}); }

std::vector<Histogram> measured(const State& state, const Apparatus& lab,
                                const Protocol& protocol) {
  std::vector<Histogram> all;
  for (int order = protocol.name.empty() ? 2 : 3; order <= 3; ++order) {
    all.push_back(sample_patterns(
        state, lab, {.order = order, .runs = 200'000, .seed = 7, .protocol = protocol}));
  }
  return all;
}

class Doors : public test::Command {
 protected:
  /// The verdict of `certify`, after it was compared with those of `analyze` and of the command.
  Verdict agreed(const std::vector<Histogram>& histograms, const Protocol& protocol) {
    Verdict verdict = certify(histograms, {}, protocol);
    std::vector<std::filesystem::path> files;
    files.reserve(histograms.size());
    for (const Histogram& one : histograms)
      files.push_back(
          scratch.write(fmt::format("{}.csv", one.patterns.order), csv_of(to_table(one))));
    Table analyzed = analyze(files, {.protocol = verdict.protocol});
    EXPECT_EQ(csv_of(analyzed), csv_of(to_table(verdict)));
    EXPECT_EQ(analyzed.meta["failed_checks"].items().size(), verdict.failed_checks.size());
    EXPECT_EQ(shell("ptm analyze ?.csv --protocol " + verdict.protocol).out, csv_of(analyzed));
    return verdict;
  }
};

TEST_F(Doors, CertifyHonestData) {
  for (const Protocol& protocol : {Protocol(), randomized}) {
    const Verdict verdict = agreed(measured(lossy_bell(), {}, protocol), protocol);
    EXPECT_TRUE(verdict.certified()) << verdict.protocol;
    EXPECT_TRUE(verdict.failed_checks.empty()) << verdict.protocol;
    std::filesystem::remove(scratch.path() / "2.csv");
  }
}

TEST_F(Doors, AllSeeThatSaturatedDetectorsFakeTheViolation) {
  const Apparatus clicks{.detector = {.max_count = 1}};
  const std::vector<Histogram> random = measured(two_photons_a_side(), clicks, randomized);
  const Verdict verdict = agreed(random, randomized);
  for (const Verdict& one :
       {verdict, agreed(measured(two_photons_a_side(), {.detector = {.max_count = 2}}, {}), {})}) {
    EXPECT_LT(one.p_value.value_or(1), five_sigma_level) << one.protocol;
    EXPECT_TRUE(one.contradicted && !one.certified()) << one.protocol;
    EXPECT_TRUE(noted(one.failed_checks, "ceiling") && noted(one.notes, "warning: "))
        << one.protocol;
  }
  std::vector<PatternRuns> rows;
  for (std::size_t i = 0; i < random.front().runs.size(); ++i) {
    const auto pattern = std::span(random.front().patterns.counts).subspan(7 * i, 7);
    rows.push_back({pattern[0], {}, static_cast<std::int64_t>(random.front().runs[i])});
    std::ranges::copy(pattern.subspan(1), rows.back().counts.begin());
  }
  const Evidence evidence = weigh_evidence(rows);
  EXPECT_FALSE(evidence.certified());
  EXPECT_EQ(to_table(evidence).rows, to_table(verdict).rows);
}

TEST_F(Doors, AStatedLevelBeatsTheStudys) {
  const std::vector files{scratch.write("2.csv", "a2,b2,count\n0,0,810\n1,0,95\n0,1,95\n")};
  const Study loose = test::study("state = { family = 'noon', photons = 1 }\nmeasure.level = 0.2");
  const auto level_of = [&](const AnalyzeOptions& options) {
    return analyze(files, options).meta["level"].number();
  };
  EXPECT_EQ(level_of({}), five_sigma_level);
  EXPECT_EQ(level_of({.study = loose}), 0.2);
  EXPECT_EQ(level_of({.level = five_sigma_level, .study = loose}), five_sigma_level);
}

TEST(Certify, RefusesWhatItCannotTest) {
  std::vector<Histogram> runs = measured(lossy_bell(), {}, {});
  EXPECT_FALSE(certify({runs.front()}).p_value);
  EXPECT_TRUE(refuses([&] { certify({runs[0], runs[1], runs[1]}); }, {"count twice"}));
  EXPECT_TRUE(
      refuses([&] { certify(runs, {.circuit = {.phase_error = 0.1}}); }, {"exact apparatus"}));
  EXPECT_TRUE(refuses(
      [&] { certify(runs, {}, {}, {.expected = Copies(lossy_bell()).with(2, State::noon({1}))}); },
      {"identical copies"}));
  EXPECT_TRUE(
      refuses([&] { certify(runs, {}, randomized); }, {"histogram 1", "name the protocol"}));
  EXPECT_TRUE(refuses([&] { certify(runs, {}, {.name = "other"}); }, {"`fixed` or `randomized`"}));
  EXPECT_TRUE(refuses([&] { certify({}); }, {"no runs"}));
  runs[0].patterns.counts[0] = -1;
  EXPECT_TRUE(refuses([&] { certify(runs); }, {"counts: found -1"}));
  runs[0].runs.pop_back();
  EXPECT_TRUE(refuses([&] { certify(runs); }, {"histogram 1", "give 2 counts"}));
}

}  // namespace
}  // namespace ptm
