#include "base/math/binomial_interval.hpp"

#include <gtest/gtest.h>

#include <cmath>

namespace ptm {
namespace {

double summed_binomial(int first, int last, int trials, double p) {
  double sum = 0;
  for (int k = first; k <= last; ++k) {
    sum += std::exp(std::lgamma(trials + 1) - std::lgamma(k + 1) - std::lgamma(trials - k + 1) +
                    k * std::log(p) + (trials - k) * std::log1p(-p));
  }
  return sum;
}

TEST(BinomialInterval, LeavesTwoAndAHalfPercentOnEachSide) {
  for (const int trials : {1, 2, 17, 1000, 2100}) {
    for (int count = 0; count <= trials; count += trials > 100 ? 64 : 1) {
      const auto [low, high] = binomial_interval(count, trials);
      EXPECT_NEAR(count > 0 ? summed_binomial(count, trials, trials, low) : 0.025 + low, 0.025,
                  1e-10);
      EXPECT_NEAR(count < trials ? summed_binomial(0, count, trials, high) : high - 0.975, 0.025,
                  1e-10);
    }
  }
}

TEST(BinomialInterval, KeepsItsDigitsAtManyTrials) {
  constexpr std::int64_t trials = 1'000'000'000'000;
  EXPECT_NEAR(binomial_interval(0, trials).high * 1e12, std::log(40), 1e-9);
  EXPECT_NEAR(binomial_interval(1, trials).low * 1e12, -std::log(0.975), 1e-9);
  EXPECT_NEAR(binomial_interval(trials / 2, trials).high, 0.5 + 1.959964 * 0.5e-6, 1e-11);
}

}  // namespace
}  // namespace ptm
