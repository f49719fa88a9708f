#include "protocols/fixed/power.hpp"

#include <boost/math/distributions/binomial.hpp>

#include "base/math/normal.hpp"
#include "kernels/witnesses.hpp"
#include "protocols/fixed/binomial_count.hpp"
#include "protocols/fixed/certification.hpp"
#include "protocols/fixed/edge_walk.hpp"
#include "protocols/fixed/purity.hpp"
#include "support/dense.hpp"

namespace ptm {
namespace {

TEST(BinomialCount, AgreesWithBoostOnEveryRoute) {
  for (const double trials : {3.0, 60.0, 2e3, 3e4, 2e6}) {
    for (const double probability : {0.002, 0.3, 0.66}) {
      const boost::math::binomial law(trials, probability);
      for (const bool tabulated : {false, true}) {
        BinomialCount own(trials, probability);
        if (tabulated) own.tabulate();
        for (int z = -5; z <= 5; ++z) {
          const double count = std::round(own.mean() + z * own.deviation());
          if (count < 1 || count > trials) continue;
          EXPECT_NEAR(own.mass_at(count) / pdf(law, count), 1, 1e-8);
          const double tail = cdf(complement(law, count - 1));
          EXPECT_NEAR(own.upper_tail(count), tail, std::min(1e-6, 1e-4 * tail));
        }
      }
    }
  }
}

TEST(EdgeWalk, FindsTheFewestMissesThatCertifyAlsoAtTheKinks) {
  test::Random random(3);
  for (int trial = 0; trial < 1500; ++trial) {
    const double total = std::pow(10, 0.5 + 14 * random.uniform() * random.uniform());
    const double runs2 = std::ceil(total * random.uniform(0.1, 0.9)),
                 runs3 = std::ceil(total * random.uniform(0.1, 0.9));
    const double level = trial % 3 > 0 ? five_sigma_level : std::pow(10, -random.uniform(0.4, 30));
    const double kink = 1.0 / (2 + random.below(5)) + random.uniform(-2, 6) / std::sqrt(total);
    const double p2 = trial % 2 > 0 ? random.uniform() : std::clamp(kink, 0.0, 1.0);
    const double mean = runs2 * (1 - p2) / 2, critical = critical_statistic(level);
    const double stride = std::floor(1 + std::sqrt(mean) * (trial % 5 > 0 ? 0.15 : 0.7));
    EdgeWalk edge({std::llround(runs2), std::llround(runs3)}, level);
    for (int column = 0; column < 30; ++column) {
      const double misses2 =
          std::floor(std::max(0.0, mean - 3 * std::sqrt(mean))) + column * stride;
      if (misses2 > runs2) break;
      const auto least = static_cast<double>(edge.least_misses3(std::llround(misses2)));
      if (least <= runs3) {
        ASSERT_GE(ppt_statistic(runs2, misses2, runs3, least), critical - 1e-9) << trial;
      }
      ASSERT_LT(ppt_statistic(runs2, misses2, runs3, least - 1), critical + 2e-4) << trial;
    }
  }
}

TEST(Purity, TheEdgeOfItsTestAgreesWithItsPValue) {
  test::Random random(4);
  for (int trial = 0; trial < 3000; ++trial) {
    const std::int64_t both =
        std::llround(std::pow(10, 13 * random.uniform() * random.uniform())) - 1;
    const double level = std::pow(10, -0.31 - 40 * random.uniform() * random.uniform());
    const std::int64_t lone = least_lone_to_fail(both, level);
    ASSERT_GT(purity_p_value({both, lone, lone}), level) << both;
    ASSERT_TRUE(lone == 0 || purity_p_value({both, lone - 1, lone - 1}) <= level) << both;
  }
}

TEST(PowerCurve, FindsWhatPlainBisectionDoesWithFewEvaluations) {
  test::Random random(5);
  int evaluations = 0;
  for (int trial = 0; trial < 200; ++trial) {
    const double scale = std::pow(10, random.uniform(1, 14)), wanted = random.uniform(0.05, 0.99);
    // Every fourth curve levels off, as under a drift, and may never be enough.
    const double ceiling = trial % 4 > 0 ? 1 : 0.8;
    const auto power = [&](double runs) {
      return ceiling * normal_cdf(std::sqrt(runs / scale) * 5 - 5);
    };
    std::int64_t low = 0, high = 1;
    for (; high <= max_planned_runs && power(static_cast<double>(high)) < wanted; high *= 2)
      low = high;
    while (static_cast<double>(high - low) > std::max(1.0, 5e-4 * static_cast<double>(high))) {
      const std::int64_t middle = (low + high) / 2;
      (power(static_cast<double>(middle)) >= wanted ? high : low) = middle;
    }
    PowerCurve curve(
        [&](double runs) {
          evaluations += ceiling == 1 ? 1 : 0;
          return power(runs);
        },
        wanted, five_sigma_level);
    EXPECT_EQ(curve.least({0, 1, std::int64_t{1} << 50}, scale * random.uniform(0.5, 3)),
              wanted < ceiling ? std::optional(high) : std::nullopt);
  }
  EXPECT_LT(evaluations, 150 * 6);
}

/// The power as a sum over every count of order 2, with p-values alone.
double plain_power(MomentPair state, RunCounts runs, double level) {
  const boost::math::binomial second(static_cast<double>(runs.runs2), (1 - state.p2) / 2),
      third(static_cast<double>(runs.runs3), (1 - state.p3) * 2 / 3);
  double power = 0;
  std::int64_t least = 0;
  for (std::int64_t misses = 0; misses <= runs.runs2; ++misses) {
    const double weight = pdf(second, static_cast<double>(misses));
    if (weight < 1e-12) continue;
    while (least <= runs.runs3 &&
           ppt_p_value({runs.runs2, runs.runs2 - misses, runs.runs3, runs.runs3 - least}) > level)
      ++least;
    if (least <= runs.runs3)
      power += weight * cdf(complement(third, static_cast<double>(least - 1)));
  }
  return power;
}

TEST(PlannedRuns, HaveTheStatedPowerAndNoMore) {
  test::Random random(6);
  for (int trial = 0; trial < 30; ++trial) {
    const double p2 = trial == 0 ? 1 : random.uniform(0.35, 1), power = random.uniform(0.3, 0.99);
    const MomentPair state{p2,
                           std::max(0.0, kernels::optimal_bound(p2) - random.uniform(0.05, 0.4))};
    const RunCounts runs = runs_to_certify(std::array{state}, five_sigma_level, power).value();
    // Above a thousand runs or so, the search sums over every second count or fewer.
    EXPECT_GT(plain_power(state, runs, five_sigma_level), power - 3e-3) << trial;
    EXPECT_LT(plain_power(state, {runs.runs2 * 9 / 10, runs.runs3 * 9 / 10}, five_sigma_level),
              power)
        << trial;
    EXPECT_GE(certification_power(std::array{state}, runs, five_sigma_level), power - 1e-6);
  }
}

}  // namespace
}  // namespace ptm
