#include "app/config/points.hpp"
#include "support/helpers.hpp"

namespace ptm {
namespace {

using test::refuses;

StateArray split_photon(double alpha, double phase) {
  return {{4, 1, {0, std::sqrt(1 - alpha * alpha) * std::polar(1.0, phase), alpha, 0}}, {2, 2}};
}

State own_split_photon(const OwnParameter& alpha, const Noisy& phase) {
  return State::from_function(
      [](std::span<const double> values) { return split_photon(values[0], values[1]); },
      {alpha, {"phase", phase}});
}

Study split_photon_study(const std::string& state, double twist = 1) {
  Study study = test::study(state + R"(
state.alpha = 0.6
state.phase = 0.4
loss.tau = 0.8
copy.2.state.alpha = 0.7
noise.state.phase = {sigma = 0.3}
noise.state.alpha = {sigma = 0.03, per = 'repetition'}
sampling = {runs = 2000, repetitions = 4000, seed = 1})");
  return study.attach_function("split", [twist](const Value& keys) {
    return split_photon(keys.find("alpha")->number(),
                        0.4 + twist * (keys.find("phase")->number() - 0.4));
  });
}

constexpr const char* own_split =
    "state.family = 'function'\nstate.function = 'split'\nstate.ranges.alpha = [0, 1]";

TEST(OwnFamily, HasTheMomentsOfTheBuiltInOneUnderEveryNoise) {
  for (const Per per : {Per::copy, Per::run, Per::repetition}) {
    const Noisy alpha(0.7, {.sigma = 0.02, .per = per}), phase(1, {.sigma = 0.4, .per = per});
    const Loss loss{.tau_a = 0.9, .tau_b = {0.7, {.sigma = 0.02}}};
    const Moments own = moments(lose(own_split_photon({"alpha", alpha, 0, 1}, phase), loss));
    const Moments built_in = moments(lose(State::noon({1, alpha, phase}), loss));
    for (const int order : {2, 3}) EXPECT_NEAR(own.p(order), built_in.p(order), 1e-9);
  }
}

TEST(OwnFamily, SaysWhereItHasNoState) {
  EXPECT_THROW(own_split_photon({"alpha", 1.5}, 0), UndefinedState);
  const State unbounded = own_split_photon({"alpha", {0.95, {.sigma = 0.1}}}, 0);
  EXPECT_TRUE(refuses([&] { moments(unbounded); }, {"a draw of the noise, alpha = ", "Ranges"}));
  EXPECT_TRUE(refuses([] { own_split_photon({"phase", 0}, 0); }, {"two parameters"}));
}

TEST(OwnFamily, IsSampledLikeTheBuiltInOneInAStudy) {
  const Table own = run(split_photon_study(own_split));
  const Table built_in = run(split_photon_study("state.family = 'noon'\nstate.photons = 1"));
  EXPECT_NEAR(own.number(0, "p3_exact"), built_in.number(0, "p3_exact"), 1e-9);
  const double spread = built_in.number(0, "p3_sd");
  EXPECT_NEAR(own.number(0, "p3_mean"), own.number(0, "p3_exact"), 5 * spread / std::sqrt(4000));
  EXPECT_NEAR(own.number(0, "p3_sd"), spread, 5 * spread / std::sqrt(4000));
}

TEST(OwnFamily, AFunctionThatDiffersOnlyUnderNoiseIsAnotherPoint) {
  const auto content = [](double twist) {
    return Points(split_photon_study(own_split, twist)).at(0).content;
  };
  EXPECT_EQ(content(1), content(1));
  EXPECT_NE(content(1), content(2));
  EXPECT_TRUE(refuses([] { exact(test::study(own_split)); }, {"state.function", "Python or C++"}));
}

TEST(OwnFamily, IsCalledOnceToReadAPointWithoutNoise) {
  int calls = 0;
  Study study = test::study("state={family='function', function='f', weight=0.5}");
  study.attach_function("f", [&](const Value&) {
    ++calls;
    return StateArray{{4, 1, {0, 0.6, 0.8, 0}}, {2, 2}};
  });
  const Points points(study);
  calls = 0;
  static_cast<void>(points.at(0));
  EXPECT_EQ(calls, 1);
}

}  // namespace
}  // namespace ptm
