#include "protocols/fixed/purity.hpp"

#include "physics/criteria/negativity_bound.hpp"
#include "protocols/fixed/negativity_limit.hpp"
#include "support/dense.hpp"

namespace ptm {
namespace {

using test::holds;
using test::study;

Study lossy_noon_study(int photons, double tau) {
  return study(
      fmt::format("state = {{ family = 'noon', photons = {} }}\nloss.tau = {}\nsampling.seed = 1",
                  photons, tau));
}

TEST(Purity, IsThatOfTheMarginals) {
  test::Random random(1);
  for (int trial = 0; trial < 5; ++trial) {
    const Matrix rho = random.density(6, 1 + trial);
    const test::DenseState lossy = test::DenseState{rho, 2, 3}.lossy(0.9, 0.9);
    const Matrix bob = lossy.rho.topLeftCorner(3, 3) + lossy.rho.bottomRightCorner(3, 3);
    const Matrix alice = Matrix::NullaryExpr(
        2, 2, [&](auto i, auto j) { return lossy.rho.block(3 * i, 3 * j, 3, 3).trace(); });
    const State state = State::from_array(test::array_of(rho), {2, 3});
    // A saturation that is never reached takes the generating function, and dark counts on Bob's
    // side must not enter Alice's purity.
    Apparatus lab{.detector = {.efficiency = 0.9, .max_count = trial % 2 * 20}};
    const Purities purities = predict(state, lab).purities.value_or(Purities());
    EXPECT_NEAR(purities.alice, alice.squaredNorm(), 1e-10);
    EXPECT_NEAR(purities.bob, bob.squaredNorm(), 1e-10);
    EXPECT_NEAR(purities.witness.value,
                std::min(alice.squaredNorm(), bob.squaredNorm()) - lossy.moment(2), 1e-10);
    lab.detector_at(Side::bob, 2).dark_counts = 0.1;
    EXPECT_NEAR(predict(state, lab, {.orders = {2}}).purities.value_or(Purities()).alice,
                alice.squaredNorm(), 1e-10);
  }
}

TEST(Purity, DetectsNoonStatesAboveTheirThresholds) {
  for (const auto& [photons, tau] : {std::pair(1, 0.667), {2, 0.754}, {3, 0.813}, {5, 0.883}}) {
    EXPECT_TRUE(holds(exact(lossy_noon_study(photons, tau + 0.001)), "purity_detected")) << photons;
    EXPECT_FALSE(holds(exact(lossy_noon_study(photons, tau - 0.001)), "purity_detected"))
        << photons;
  }
}

TEST(Purity, HasTheSignTestsPValue) {
  // Of 20 tosses, 1 + 20 + 190 + 1140 sequences have at most 3 tails.
  EXPECT_NEAR(purity_p_value({17, 3, 9}), 2 * 1351 / std::pow(2, 20), 1e-16);
  EXPECT_EQ(purity_p_value({17, 9, 3}), purity_p_value({17, 3, 9}));
  EXPECT_EQ(purity_p_value({0, 0, 0}), 1);
  for (const std::int64_t half : {1'999'000LL, 2'001'000LL, 50'000'000'000'000LL}) {
    const auto excess = std::llround(2.5 * std::sqrt(2.0 * static_cast<double>(half)));
    EXPECT_NEAR(purity_p_value({half + excess, half - excess, half}), 2 * 2.8665e-7, 1e-8) << half;
  }
}

TEST(PurityLarge, PlannedRunsHaveThePower) {
  Study asked = lossy_noon_study(1, 0.8);
  const double runs = plan(asked).number(0, "purity_runs");
  const auto power_at = [&](double count) {
    constexpr int trials = 3000;
    int passed = 0;
    for (int seed = 0; seed < trials; ++seed) {
      const Histogram histogram = sample_patterns(lose(State::noon({1}), {0.8, 0.8}), {},
                                                  {.runs = std::llround(count), .seed = seed}, {1});
      std::ostringstream text;
      write(text, to_table(histogram), Format::csv);
      const std::string content = text.str();
      passed +=
          analyze_records({{"two.csv", content}}).number(0, "purity_p_value") <= five_sigma_level;
    }
    return static_cast<double>(passed) / trials;
  };
  EXPECT_NEAR(power_at(runs), 0.9, 5 * std::sqrt(0.09 / 3000));
  EXPECT_EQ(plan(lossy_noon_study(1, 0.66)).at(0, "purity_runs"), Cell());
}

TEST(NegativityBound, IsTheBestOfItsFamilyAndBelowTheNegativity) {
  EXPECT_NEAR(exact(lossy_noon_study(1, 0.75)).number(0, "negativity_bound"), 0.263, 5e-4);
  EXPECT_NEAR(negativity_bound(1, 0.25), 0.5, 1e-15);
  EXPECT_NEAR(negativity_bound(-0.2, -0.125), 0.5, 1e-15);
  test::Random random(2);
  for (int trial = 0; trial < 100; ++trial) {
    const test::DenseState state{random.density(9, 1 + trial % 6), 3, 3};
    const double p2 = state.moment(2), p3 = state.moment(3), bound = negativity_bound(p2, p3);
    EXPECT_LE(bound, state.negativity() + 1e-12);
    double tightest = 1;
    for (int step = 0; step <= 2000; ++step) {
      const double c = step / 2000.0;
      tightest = std::min(tightest, bound * std::pow(bound + c, 2) - 2 * c * p2 + c * c + p3);
    }
    EXPECT_GE(tightest, -1e-12);
    EXPECT_TRUE(bound == 0 || tightest < 1e-6);
  }
}

TEST(NegativityBound, HasALowerLimitThatHoldsAtItsLevel) {
  constexpr double p2 = 0.625, p3 = 0.12109375, level = 0.05;
  constexpr int runs = 400, trials = 400;
  test::Random random(3);
  int above = 0;
  double mean = 0;
  for (int trial = 0; trial < trials; ++trial) {
    ClassCounts counts{runs, 0, runs, 0};
    for (int run = 0; run < runs; ++run) {
      counts.zeros2 += random.uniform() < (1 + p2) / 2;
      counts.zeros3 += random.uniform() < (1 + 2 * p3) / 3;
    }
    const double limit = negativity_lower_limit(counts, level);
    above += limit > negativity_bound(p2, p3);
    mean += limit / trials;
  }
  EXPECT_LE(above, level * trials);
  EXPECT_GT(mean, negativity_bound(p2, p3) / 2);
  constexpr std::int64_t many = 1LL << 48;
  EXPECT_NEAR(negativity_lower_limit({many, std::llround(many * (1 + p2) / 2), many,
                                      std::llround(many * (1 + 2 * p3) / 3)},
                                     1e-9),
              negativity_bound(p2, p3), 1e-5);
}

}  // namespace

}  // namespace ptm
