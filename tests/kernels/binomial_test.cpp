#include <boost/math/distributions/binomial.hpp>

#include <random>

#include "base/math/normal.hpp"
#include "engine/sampling/binomial_table.hpp"
#include "support/backends.hpp"
#include "support/patterns.hpp"
#include "support/slices.hpp"

namespace ptm::kernels {
namespace {

using Doubles = ScalarDoubles;

double binomial_law(double trials, double share, double count) {
  return count < 0 || count > trials ? 0 : pdf(boost::math::binomial(trials, share), count);
}

/// P(count) / P(mode). Boost rounds 1 - share, so near the mode the terms are multiplied out.
double law_over_mode(double trials, double share, double mode, double count) {
  if (count < 0 || std::abs(count - mode) > 2000)
    return binomial_law(trials, share, count) / binomial_law(trials, share, mode);
  long double ratio = 1;
  for (auto k = std::llround(std::min(count, mode)); k < std::llround(std::max(count, mode)); ++k)
    ratio *= (static_cast<long double>(trials) - k) / (k + 1) * share / (1.0L - share);
  return static_cast<double>(count < mode ? 1 / ratio : ratio);
}

TEST(Logarithm, AndExponentialAreGoodToRounding) {
  std::mt19937_64 engine(1);
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (int i = 0; i < 20'000; ++i) {
    const double b = std::exp(40 * uniform(engine));
    const double a = b * std::exp(std::pow(10, 8 * uniform(engine) - 6.5) * uniform(engine));
    const long double wide_a = a;
    const auto expected =
        static_cast<double>(a < b / 2 ? std::log(wide_a / b) : std::log1p((wide_a - b) / b));
    ASSERT_NEAR(log_ratio<Doubles>(a, b), expected, 1e-15 * std::abs(expected)) << a << ' ' << b;
    const double p = std::pow(10, 10 * uniform(engine) - 10) / 2, x = 8 * uniform(engine) - 8;
    ASSERT_NEAR(log_complement<Doubles>(p) / std::log1p(-p), 1, 1e-15) << p;
    ASSERT_NEAR(exponential<Doubles>(x) / std::exp(x), 1, 1e-14) << x;
  }
}

/// A count is then drawn with exactly its probability: the hat is above the law, the squeeze is
/// below it, and an attempt is accepted up to the law's height.
TEST(Rejection, AcceptsExactlyTheAreaUnderTheLaw) {
  for (const double trials : {20.0, 21.0, 57.0, 1000.0, 1e6, 1e12}) {
    for (const double mean : {10.0, 10.5, 13.3, 0.2 * trials, 0.5 * trials}) {
      const double rare = mean / trials;
      if (rare > 0.5 || trials * rare < 10) continue;
      for (int step = 1; step < 1000; ++step) {
        const double u = step / 1000.0;
        const Proposal<Doubles> hat(trials, rare, u);
        const double height = law_over_mode(trials, rare, hat.mode, hat.count) *
                              (hat.a / (hat.from_end * hat.from_end) + hat.b) /
                              ((2.83 + 5.1 / hat.b) * hat.spread);
        ASSERT_LE(height, 1) << trials << ' ' << mean << ' ' << u;
        const double slack = trials > 1e6 ? 1e-6 : 1e-10, above = height * (1 + slack) + 1e-200;
        ASSERT_EQ(squeezed_count<Doubles>(trials, rare, u, above), no_count);
        ASSERT_EQ(tested_count<Doubles>(trials, rare, u, above), no_count) << trials << ' ' << u;
        if (height < 1e-100) continue;
        ASSERT_EQ(tested_count<Doubles>(trials, rare, u, height * (1 - slack)), hat.count)
            << trials << ' ' << mean << ' ' << u;
      }
    }
  }
}

TEST(Inversion, StepsAtTheDistributionFunction) {
  for (const auto& [trials, rare] :
       {std::pair(1.0, 0.5), {19.0, 0.5}, {1000.0, 0.0099}, {1e15, 9.9e-15}, {1e15, 1e-20}}) {
    double below = 0, term = std::exp(trials * std::log1p(-rare));
    for (int count = 0; term > 1e-11; ++count) {
      EXPECT_EQ(tested_count<Doubles>(trials, rare, below + 1e-13, 0.5), count);
      below += term;
      EXPECT_EQ(tested_count<Doubles>(trials, rare, below - 1e-13, 0.5), count);
      term *= (trials - count) / (count + 1) * rare / (1 - rare);
    }
  }
}

TEST(BinomialTable, HoldsTheLawAndCutsOffLessThanItStates) {
  for (const auto& [runs, share] : {std::pair(1.0, 0.3),
                                    {10.0, 0.0},
                                    {10.0, 1.0},
                                    {1000.0, 0.19},
                                    {1000.0, 1e-9},
                                    {1000.0, 0.9999},
                                    {1.0 * BinomialTable::max_runs, 0.5}}) {
    const BinomialTable table(static_cast<std::uint64_t>(runs), share);
    const TabulatedPlan plan = table.plan({}, 0);
    ASSERT_LE(plan.bits, 14);
    const std::uint64_t low_bits = plan.slots.size - 1;
    std::vector<long double> held(plan.slots.size);
    for (std::uint64_t slot = 0; slot <= low_bits; ++slot) {
      const std::uint64_t threshold = plan.slots.data[slot] & ~low_bits;
      const long double kept = static_cast<long double>(threshold) * 0x1p-64L;
      if (threshold > 0)
        held[tabulated_tally(plan, threshold - low_bits - 1 + slot) - plan.least] += kept;
      held[tabulated_tally(plan, threshold + slot) - plan.least] += 1 - kept;
    }
    const double most = runs - static_cast<double>(table.least()), fewest = most - table.size() + 1;
    for (std::uint32_t i = 0; i < held.size(); ++i) {
      const double expected = i < table.size() ? binomial_law(runs, share, most - i) : 0;
      ASSERT_NEAR(static_cast<double>(held[i] / held.size()), expected, 1e-11 * expected + 2e-19)
          << runs << ' ' << share << ' ' << i;
    }
    const boost::math::binomial law(runs, share);
    EXPECT_LT(cdf(complement(law, most)) + (fewest > 0 ? cdf(law, fewest - 1) : 0), 2e-16);
  }
}

using Counts = test::EveryBackend;
INSTANTIATE_TEST_SUITE_P(, Counts, test::every_backend(), test::backend_name);

TEST_P(Counts, AreTheSameInAnyBatch) {
  const BinomialTable table(1000, 0.4);
  const auto drawn = [&](Device& device, std::uint64_t first, std::uint64_t count) {
    std::vector<double> beyond(4 * count);
    for (std::uint64_t i = 0; i < count; ++i) {
      // From none to all, so that neighbouring lanes take different branches.
      beyond[4 * i + 2] = std::pow(static_cast<double>((first + i) * 7 % 11) / 10, 3);
      beyond[4 * i + 3] = beyond[4 * i + 2] * static_cast<double>((first + i) % 5) / 4;
    }
    const BinomialChain chain{{{{{1, 2}, 4}, 1000, 1, 1, 0.6},
                               {{{1, 2}, 5}, 1000, 2, 0, -1},
                               {{{1, 2}, 5}, 1000, 3, 1, -1}}};
    return test::result_of(
               device,
               {first, count, 4, {HostProbabilities{beyond}, table.plan({{1, 2}, 4}, 0), chain}})
        .tallies;
  };
  const auto device = Backend(options).open(0), scalar = open_cpu("scalar");
  for (const auto& [first, count] :
       {std::pair(0ULL, 1ULL), {1, 1}, {1, 2}, {7, 513}, {(1ULL << 33) - 301, 1500}}) {
    const std::vector<std::uint64_t> together = drawn(*device, first, count);
    for (std::uint64_t i = 0; i < count; ++i) {
      const std::vector<std::uint64_t> alone = drawn(*scalar, first + i, 1);
      for (int row = 0; row < 4; ++row) ASSERT_EQ(together[4 * i + row], alone[row]) << first + i;
    }
  }
}

TEST(CountsLarge, AreBinomialFromOneTrialToAQuadrillion) {
  constexpr int draws = 2'000'000;
  const auto device = open_cpu(cpu_targets().front());
  for (const auto& [trials, share] : {std::pair(1.0, 0.3),
                                      {19.0, 0.5},
                                      {20.0, 0.5},
                                      {1000.0, 0.0101},
                                      {1000.0, 0.9},
                                      {1e15, 3e-15},
                                      {1e15, 4e-14},
                                      {1e12, 0.3},
                                      {1e15, 0.7}}) {
    const auto runs = static_cast<std::uint64_t>(trials);
    const BinomialChain chain{{{{{9, 9}, 0}, runs, 0, 0, share}}};
    const double mean = trials * share, deviation = std::sqrt(mean * (1 - share));
    // Wide laws are normal to 1e-6. They are binned by their quantiles and their last two bits.
    const bool wide = deviation > 1e5;
    std::vector<double> observed(wide ? 800 : 1001), expected(observed.size(), draws / 800.0);
    for (const std::uint64_t tally : test::result_of(*device, {0, draws, 1, {chain}}).tallies) {
      const std::uint64_t count = runs - tally;
      const double quantile = normal_cdf((static_cast<double>(count) - mean) / deviation);
      ++observed.at(wide ? static_cast<std::size_t>(200 * quantile) * 4 + count % 4 : count);
    }
    for (int count = 0; !wide && count <= 1000; ++count) {
      const double poisson = std::exp(count * std::log(mean) - mean - std::lgamma(count + 1));
      expected[count] = draws * (trials > 1e9 ? poisson : binomial_law(trials, share, count));
    }
    EXPECT_LT(test::chi_square_score(observed, expected), 5) << trials << ' ' << share;
  }
}

}  // namespace
}  // namespace ptm::kernels
