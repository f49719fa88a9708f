#include "base/math/grid_fit.hpp"

#include <gtest/gtest.h>

#include <atomic>
#include <cmath>
#include <numeric>
#include <random>
#include <thread>

namespace ptm {
namespace {

constexpr std::size_t side = 100, points = side * side;
constexpr double tolerance = 1e-10;

using Function = std::function<std::optional<Approximation>(double x, double y)>;

std::vector<GridAxis> square() {
  std::vector<double> places(side);
  std::iota(places.begin(), places.end(), 0.0);
  return {{side, side, places}, {side, 1, places}};
}

std::optional<Approximation> value_at(const Function& function, std::size_t point) {
  const std::size_t row = point / side, column = point % side;
  return function(static_cast<double>(row) / (side - 1), static_cast<double>(column) / (side - 1));
}

/// Checks every fitted point against the function, and returns how many exact values it took to
/// serve the whole grid.
std::size_t cost_of_fitting(const Function& function) {
  const std::vector<GridAxis> axes = square();
  GridFit fit(axes);
  std::size_t cost = 0;
  for (std::size_t point = 0; point < points; ++point) {
    const auto fitted = fit.at(point, tolerance, [&](std::size_t node) {
      ++cost;
      return value_at(function, node);
    });
    const auto exact = value_at(function, point);
    cost += fitted ? 0 : 1;
    if (!fitted || !exact) continue;
    std::map<std::uint64_t, double> differences;
    for (const auto& [own, sign] : {std::pair(*fitted, 1), {*exact, -1}}) {
      for (std::size_t i = 0; i < own.values.size(); ++i)
        differences[own.keys.empty() ? i : own.keys[i]] += sign * own.values[i];
    }
    double error = 0;
    for (const auto& entry : differences) error += std::abs(entry.second);
    EXPECT_LE(error, fitted->error) << point;
    EXPECT_LE(fitted->error, tolerance);
    EXPECT_EQ(fitted->kind, exact->kind);
    if (testing::Test::HasFailure()) break;
  }
  return cost;
}

TEST(GridFit, ServesASmoothFunctionFromFewPoints) {
  EXPECT_LT(cost_of_fitting([](double x, double y) {
              return Approximation{{std::exp(-x * y) * std::cos(3 * x), 1 / (3 + x + y)}};
            }),
            300);
  // The lines through the grid alone would not see this one.
  EXPECT_LT(cost_of_fitting(
                [](double x, double y) { return Approximation{{(x - 0.5) * (y - 0.5) * x * y}}; }),
            60);
}

TEST(GridFit, KeepsItsErrorAcrossRandomKinksAndJumps) {
  std::mt19937_64 engine(1);
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (int trial = 0; trial < 24; ++trial) {
    const double a = uniform(engine), b = trial % 4 == 0 ? 0 : uniform(engine),
                 c = uniform(engine) / 2;
    const double size = std::pow(10, -trial % 7), power = trial % 3;
    const std::size_t cost = cost_of_fitting([&](double x, double y) {
      const double beyond = a * (x - 0.5) + b * (y - 0.5) - c * (std::abs(a) + std::abs(b));
      return Approximation{{std::sin(x + y) + (beyond > 0 ? size * std::pow(beyond, power) : 0)}};
    });
    EXPECT_LT(cost, b == 0 ? points / 3 : points) << trial;
  }
}

TEST(GridFit, GoesAroundHolesAndOtherKinds) {
  EXPECT_LT(cost_of_fitting([](double x, double y) {
              return x > 0.8 ? std::nullopt : std::optional(Approximation{{x * y}});
            }),
            points / 4);
  EXPECT_LT(cost_of_fitting([](double x, double y) {
              return Approximation{.values = {x * y}, .kind = y > 0.27 ? 1U : 2U};
            }),
            150);
}

TEST(GridFit, TakesAMissingKeyAsZero) {
  EXPECT_LT(cost_of_fitting([](double x, double y) {
              Approximation terms;
              for (int power = 0; std::pow(x / 10, power) > 1e-14 || power == 0; ++power) {
                terms.keys.push_back(7 * static_cast<std::uint64_t>(power));
                terms.values.push_back(std::pow(x / 10, power) * (1 + y));
              }
              return terms;
            }),
            100);
}

TEST(GridFit, GivesTheSameBitsInAnyOrderAndOnAnyThreads) {
  const Function function = [](double x, double y) {
    return Approximation{{std::abs(x - 0.3) * std::exp(y)}};
  };
  const std::vector<GridAxis> axes = square();
  const auto value = [&](GridFit& fit, std::size_t point) {
    const auto fitted =
        fit.at(point, tolerance, [&](std::size_t node) { return value_at(function, node); });
    return fitted ? fitted->values.front() : -1;
  };
  GridFit forward(axes), shared(axes);
  std::vector<double> expected(points), found(points);
  for (std::size_t point = 0; point < points; ++point) expected[point] = value(forward, point);
  {
    std::atomic<std::size_t> taken = 0;
    std::vector<std::jthread> threads(3);
    for (std::jthread& thread : threads) {
      thread = std::jthread([&] {
        for (std::size_t i = 0; (i = taken++) < points;)
          found[points - 1 - i] = value(shared, points - 1 - i);
      });
    }
  }
  EXPECT_EQ(found, expected);
}

}  // namespace
}  // namespace ptm
