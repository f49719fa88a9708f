#include "app/config/points.hpp"

#include "support/experiments.hpp"

namespace ptm {
namespace {

using test::refuses;
using test::study;

constexpr std::string_view bell_study = "[state]\nfamily = 'noon'\nphotons = 1\n";

auto reading(const std::string& extra) {
  return [extra] { Points(study(std::string(bell_study) + extra)); };
}

Digest content_of(std::initializer_list<std::string> assignments) {
  return Points(study(bell_study, assignments)).at(0).content;
}

TEST(Points, NamesTheLineTheKeyAndTheRemedy) {
  EXPECT_TRUE(refuses(reading("alhpa = 0.5"), {"test.toml:4", "state.alhpa", "`alpha`"}));
  EXPECT_TRUE(refuses(reading("[los]\ntau = 1"), {"test.toml:4", "`loss`"}));
  EXPECT_TRUE(refuses(reading("[loss]\ntau = 1.2"), {"test.toml:5", "loss.tau", "0 to 1"}));
  EXPECT_TRUE(refuses(reading("[loss]\ntau = nan"), {"test.toml:5", "loss.tau", "nan"}));
  EXPECT_TRUE(refuses(reading("[loss]\ntau = '0.5'"), {"loss.tau", "text"}));
  EXPECT_TRUE(refuses(reading("[loss]\ntau = = 1"), {"test.toml:5", "broken TOML"}));
  EXPECT_TRUE(refuses(reading("[loss]\ntau = 1\nTAU = 1"), {"test.toml:6", "twice"}));
  for (const char* runs : {"0", "-3", "1.5", "[]", "[10, 0]", "1e16", "inf"}) {
    EXPECT_TRUE(refuses(reading(std::string("[sampling]\nruns = ") + runs), {"sampling.runs"}));
  }
  EXPECT_TRUE(refuses(reading("[copy.4]\nloss.tau = 1"), {"copy.4", "1 to 3"}));
}

TEST(Points, RefusesSweepsThatCannotRun) {
  EXPECT_TRUE(refuses(reading("[sweep]"), {"test.toml:4", "sweep", "empty"}));
  EXPECT_TRUE(refuses(reading("[sweep]\nloss.tau = []"), {"test.toml:5", "sweep.loss.tau"}));
  EXPECT_TRUE(refuses(reading("[sweep]\nloss.tau = [1, 0.5, 1.2]"), {"test.toml:5", "1.2"}));
  EXPECT_TRUE(refuses(reading("[sweep]\nloss.tua = [1]"), {"test.toml:5", "`tau`"}));
  EXPECT_TRUE(refuses(reading("[sweep]\nlos.tau = [1]"), {"`loss`"}));
  EXPECT_TRUE(refuses(reading("[sweep]\nloss.tau = {from = 0, to = 1, steps = 1e5}\n"
                              "state.alpha = {from = 0, to = 1, steps = 1e5}"),
                      {"1e+10 points"}));
}

TEST(Points, RefusesNoiseThatWouldDoNothing) {
  EXPECT_TRUE(refuses(reading("[noise]\nstate.photons = {sigma = 1}"), {"test.toml:5", "photons"}));
  EXPECT_TRUE(refuses(reading("[noise]\nloss.tua = {sigma = 1}"), {"`loss.tau`"}));
  EXPECT_TRUE(refuses(reading("[noise]\nloss.tau = {sigam = 1}"), {"`sigma`"}));
  EXPECT_TRUE(refuses(reading("[noise]\nloss.tau = 0.1"), {"noise.loss.tau", "sigma"}));
  EXPECT_TRUE(refuses(reading("[noise]\nloss.tau = {sigma = 1, relative = 1}"), {"exactly one"}));
}

TEST(Points, SweepsFormAGridInWrittenOrder) {
  const Points points(study(std::string(bell_study) +
                            "[sweep]\nstate.photons = [1, 2]\n"
                            "'loss.tau' = {from = 0.1, to = 0.5, steps = 5}"));
  ASSERT_EQ(points.size(), 10);
  EXPECT_EQ(points.at(7).swept, (std::vector<Cell>{std::int64_t{2}, 0.3}));
  EXPECT_EQ(points.at(7).copies.source(2).base.loss.tau[1].value, 0.3);
}

TEST(Points, SettingASweptParameterFixesIt) {
  const Points points(
      study(std::string(bell_study) + "[sweep]\nloss.tau = [1, 0]", {"loss.tau=0.25"}));
  ASSERT_EQ(points.size(), 1);
  EXPECT_EQ(points.at(0).copies.source(2).base.loss.tau[0].value, 0.25);
}

TEST(Points, CopiesInheritValuesAndNoise) {
  const Source source =
      test::experiment(study(bell_study, {"loss.tau_a=0.5", "copy.2.loss.tau=0.8",
                                          "noise.loss.tau={relative=0.1, per='run'}"}))
          .source;
  EXPECT_EQ(source.copy(0).loss.tau[1].value, 1);
  EXPECT_EQ(source.copy(1).loss.tau[0].value, 0.8);
  EXPECT_DOUBLE_EQ(source.copy(1).loss.tau[0].sigma, 0.08);
  EXPECT_EQ(source.copy(1).loss.tau[0].draw, source.copy(2).loss.tau[0].draw);
  EXPECT_NE(source.copy(1).loss.tau[0].draw, source.copy(1).loss.tau[1].draw);
}

TEST(Points, ContentIsThePhysicsAndNotItsSpelling) {
  const Digest plain = content_of({"loss.tau=0.5"});
  EXPECT_EQ(plain, content_of({"LOSS.tau_a=0.5", "loss.tau_b=0.5", "state.phase=0"}));
  EXPECT_EQ(plain,
            content_of({"sweep.loss.tau=[0.5, 0.7]", "sampling.runs=5", "measure.level=0.1"}));
  EXPECT_NE(plain, content_of({"loss.tau=0.5", "noise.loss.tau.sigma=0.1"}));
  EXPECT_NE(plain, content_of({"loss.tau=0.5", "copy.2.loss.tau=1"}));
  EXPECT_NE(plain, content_of({"loss.tau=0.5", "state.photons=2"}));
}

}  // namespace
}  // namespace ptm
