#include "base/math/sparse_interpolant.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

namespace ptm {
namespace {

using Function = std::function<double(const std::vector<double>&)>;

SparseInterpolant on_the_cube(std::size_t variables, const Function& function) {
  return {std::vector(variables, LejaAxis([](double x) { return (x + 1) / 2; })),
          [function](const SparseInterpolant::Points& points) {
            SparseInterpolant::Points values;
            for (const auto& point : points) values.push_back({function(point)});
            return values;
          }};
}

TEST(SparseInterpolant, FindsTheChebyshevSeriesOfAPolynomial) {
  // 4 x^3 - 3 x is T_3, and a product of two variables vanishes on both axes.
  SparseInterpolant interpolant = on_the_cube(
      3, [](const auto& x) { return 4 * std::pow(x[0], 3) - 3 * x[0] + 2 * x[1] * x[2]; });
  ASSERT_TRUE(interpolant.refine(1e-12, absolute_sum, 100));
  EXPECT_LT(interpolant.size(), 20);
  ChebyshevSeries series = interpolant.series(0, 1e-12);
  series[{3, 0, 0}] -= 1;
  series[{0, 1, 1}] -= 2;
  for (const auto& term : series) EXPECT_NEAR(term.second, 0, 1e-13);
}

TEST(SparseInterpolant, SpendsItsTermsOnTheVariablesThatMatter) {
  constexpr int variables = 12;
  const Function function = [](const std::vector<double>& x) {
    double sum = 0;
    for (int v = 0; v < variables; ++v) sum += x[v] * std::pow(0.2, v);
    return std::exp(sum);
  };
  SparseInterpolant interpolant = on_the_cube(variables, function);
  EXPECT_FALSE(interpolant.refine(1e-7, absolute_sum, 50));
  ASSERT_TRUE(interpolant.refine(1e-7, absolute_sum, 1500));
  std::mt19937_64 engine(1);
  for (int i = 0; i < 20; ++i) {
    std::vector<double> x(variables);
    for (double& one : x) one = std::uniform_real_distribution<double>(-1, 1)(engine);
    EXPECT_NEAR(interpolant.at(x)[0], function(x), 2e-6);
  }
}

}  // namespace
}  // namespace ptm
