#include "protocols/fixed/certification.hpp"

#include <boost/math/distributions/binomial.hpp>

#include "base/math/normal.hpp"
#include "engine/sampling/multinomial.hpp"
#include "protocols/fixed/power.hpp"
#include "protocols/statistics/totals.hpp"
#include "support/helpers.hpp"

namespace ptm {
namespace {

/// Purities along the boundary of the PPT states, with its kinks and both ends.
std::vector<double> boundary_purities(int steps) {
  std::vector<double> purities{1 - 1e-3, 1e-3};
  for (int j = 1; j <= 6; ++j) purities.push_back(1.0 / j);
  for (int step = 0; step < steps; ++step) purities.push_back(1.0 * step / steps);
  return purities;
}

std::vector<double> binomial_law(int trials, double probability) {
  std::vector<double> law;
  for (int count = 0; count <= trials; ++count)
    law.push_back(pdf(boost::math::binomial(trials, std::min(1.0, probability)), count));
  return law;
}

TEST(PValue, RestsOnATrueBoundOfTheBinomialTail) {
  for (const int trials : {1, 2, 7, 50, 1000}) {
    for (const double probability : {1e-3, 0.1, 1 / 3.0, 0.5, 0.9, 0.999}) {
      double below = 0;
      const std::vector<double> law = binomial_law(trials, probability);
      for (int count = 0; count < trials; ++count) {
        const double score = std::sqrt(binomial_deviance(count + 1, trials * probability, trials));
        EXPECT_LE(below += law[count],
                  normal_cdf(std::copysign(score, count + 1 - trials * probability)) * (1 + 1e-9) +
                      1e-300);
      }
    }
  }
}

TEST(PValue, NeverExceedsItsLevelByExactEnumeration) {
  for (const auto& [runs2, runs3] : {std::pair(1, 1), std::pair(3, 40), std::pair(40, 3),
                                     std::pair(30, 30), std::pair(90, 130)}) {
    std::vector<std::tuple<double, int, int>> outcomes;
    for (int zeros2 = 0; zeros2 <= runs2; ++zeros2) {
      for (int zeros3 = 0; zeros3 <= runs3; ++zeros3)
        outcomes.emplace_back(ppt_p_value({runs2, zeros2, runs3, zeros3}), zeros2, zeros3);
    }
    std::sort(outcomes.begin(), outcomes.end());
    double sharpest = 0;
    for (const double p2 : boundary_purities(50)) {
      const auto second = binomial_law(runs2, (1 + p2) / 2),
                 third = binomial_law(runs3, (1 + 2 * optimal_bound(p2)) / 3);
      double probability = 0;
      for (const auto& [p_value, zeros2, zeros3] : outcomes) {
        probability += second[zeros2] * third[zeros3];
        ASSERT_LE(probability, p_value * (1 + 1e-9)) << runs2 << ' ' << runs3 << " at p2 = " << p2;
        if (p_value < 0.05) sharpest = std::max(sharpest, probability / p_value);
      }
    }
    if (runs2 == 90) {
      EXPECT_GT(sharpest, 0.15);
    }
  }
}

TEST(PValue, NeverExceedsItsLevelInLargeSimulations) {
  constexpr int draws = 3000;
  for (const std::int64_t runs : {10'000LL, 1'000'000'000'000LL}) {
    for (const double p2 : boundary_purities(7)) {
      const double p3 = optimal_bound(p2);
      const BinomialSampler second(runs, 1 + p2, 1 - p2), third(3 * runs, 1 + 2 * p3, 2 - 2 * p3);
      std::vector<double> p_values;
      for (int i = 0; i < draws; ++i) {
        PhiloxEngine engine({{static_cast<std::uint32_t>(p2 * 1e6), 1}, 0}, i);
        p_values.push_back(ppt_p_value({runs, second(engine), 3 * runs, third(engine)}));
      }
      for (const double level : {0.01, 0.1, 0.4}) {
        const auto below =
            std::count_if(p_values.begin(), p_values.end(), [&](double p) { return p <= level; });
        EXPECT_LT(below, draws * level + 5 * std::sqrt(draws * level)) << runs << ' ' << p2;
      }
    }
  }
}

TEST(PValue, FindsTheNearestStateOnTheScallopedBoundary) {
  PhiloxEngine random({{1, 1}, 1}, 0);
  for (int trial = 0; trial < 60; ++trial) {
    const double runs = std::pow(10, 1.5 + 4 * random.uniform()), p2 = random.uniform();
    const double p3 = optimal_bound(p2) - 8 * random.uniform() / std::sqrt(runs);
    const double misses2 = runs * (1 - p2) / 2, misses3 = std::min(runs, runs * (1 - p3) * 2 / 3);
    double least = infinity;
    for (int step = 0; step <= 60'000; ++step) {
      const double purity = step / 60'000.0, due2 = runs * (1 - purity) / 2,
                   due3 = runs * (1 - optimal_bound(purity)) * 2 / 3;
      least = std::min(least,
                       (due2 > misses2 + 1 ? binomial_deviance(misses2 + 1, due2, runs) : 0) +
                           (due3 < misses3 - 1 ? binomial_deviance(misses3 - 1, due3, runs) : 0));
    }
    EXPECT_LE(ppt_statistic(runs, misses2, runs, misses3), least);
    EXPECT_GT(ppt_statistic(runs, misses2, runs, misses3), least - 0.01);
  }
}

TEST(PValue, CertifiesTheLossyBellStateWithFewerRunsThanHoeffding) {
  const auto p_value = [](double runs) {
    return ppt_p_value({std::llround(runs), std::llround(runs * 1.52 / 2), std::llround(runs),
                        std::llround(runs * 1.452 / 3)});
  };
  EXPECT_LT(p_value(22'000), five_sigma_level);
  EXPECT_LT(p_value(18'500), five_sigma_level);
  EXPECT_GT(p_value(16'000), five_sigma_level);
  EXPECT_EQ(p_value(1e12), 1e-300);
  EXPECT_EQ(ppt_p_value({1000, 1000, 1000, 1000}), 1);
  EXPECT_TRUE(test::refuses([] { ppt_p_value({10, 11, 10, 0}); }, {"class 0"}));
}

TEST(Certifier, AgreesWithThePValueAndThePowerWithTheirSum) {
  const RunCounts runs{150, 110};
  const MomentPair state{0.8, 0.25};
  Certifier certifier(runs.runs2, runs.runs3, 1e-4);
  const auto second = binomial_law(150, 0.9), third = binomial_law(110, 0.5);
  double power = 0;
  for (int cell = 0; cell < 151 * 111; ++cell) {
    const int scattered = cell * 7919 % (151 * 111), zeros2 = scattered / 111,
              zeros3 = scattered % 111;
    const bool certified = ppt_p_value({runs.runs2, zeros2, runs.runs3, zeros3}) <= 1e-4;
    ASSERT_EQ(certifier.certifies(zeros2, zeros3), certified);
    power += certified ? second[zeros2] * third[zeros3] : 0;
  }
  EXPECT_NEAR(certification_power({&state, 1}, runs, 1e-4), power, 1e-12);
}

TEST(Totals, KeepATinySpreadAroundALargeMean) {
  Totals totals(moment_totals);
  add_value(totals.data(), -0.75 - 0x1p-40, 500'000'000'000'000);
  add_value(totals.data(), -0.75 + 0x1p-40, 500'000'000'000'000);
  Totals read;
  ASSERT_TRUE(parse_totals(totals_text(totals), read));
  EXPECT_EQ(spread_of(read, 1'000'000'000'000'000).mean, -0.75);
  EXPECT_NEAR(spread_of(read, 1'000'000'000'000'000).deviation / 0x1p-40, 1, 1e-14);
  EXPECT_FALSE(parse_totals("1 x", read));
}

}  // namespace
}  // namespace ptm
