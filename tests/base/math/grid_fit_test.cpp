#include "base/math/grid_fit.hpp"

#include <gtest/gtest.h>

#include <atomic>
#include <cmath>
#include <map>
#include <numeric>
#include <random>
#include <thread>

namespace ptm {
namespace {

constexpr std::size_t grid_side = 100, grid_points = grid_side * grid_side;
constexpr double fit_tolerance = 1e-10;

using OnSquare = std::function<std::optional<Approximation>(double x, double y)>;

std::vector<GridAxis> square_axes() {
  std::vector<double> places(grid_side);
  std::iota(places.begin(), places.end(), 0.0);
  return {{grid_side, grid_side, places}, {grid_side, 1, places}};
}

std::optional<Approximation> value_on_grid(const OnSquare& function, std::size_t point) {
  const std::size_t row = point / grid_side, column = point % grid_side;
  return function(static_cast<double>(row) / (grid_side - 1),
                  static_cast<double>(column) / (grid_side - 1));
}

/// Checks every fitted point against the function, and returns how many exact values it took to
/// serve the whole grid.
std::size_t cost_of_fitting(const OnSquare& function) {
  const std::vector<GridAxis> axes = square_axes();
  GridFit fit(axes);
  std::size_t cost = 0;
  for (std::size_t point = 0; point < grid_points; ++point) {
    const auto fitted = fit.at(point, fit_tolerance, [&](std::size_t node) {
      ++cost;
      return value_on_grid(function, node);
    });
    const auto exact = value_on_grid(function, point);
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
    EXPECT_LE(fitted->error, fit_tolerance);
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
  for (int trial = 0; trial < 40; ++trial) {
    const double a = uniform(engine), b = trial % 4 == 0 ? 0 : uniform(engine),
                 c = uniform(engine) / 2;
    const double size = std::pow(10, -trial % 7), power = trial % 3;
    const std::size_t cost = cost_of_fitting([&](double x, double y) {
      const double beyond = a * (x - 0.5) + b * (y - 0.5) - c * (std::abs(a) + std::abs(b));
      return Approximation{{std::sin(x + y) + (beyond > 0 ? size * std::pow(beyond, power) : 0)}};
    });
    EXPECT_LT(cost, b == 0 ? grid_points / 3 : grid_points) << trial;
  }
}

TEST(GridFit, GoesAroundHolesAndOtherKinds) {
  EXPECT_LT(cost_of_fitting([](double x, double y) {
              return x > 0.8 ? std::nullopt : std::optional(Approximation{{x * y}});
            }),
            grid_points / 4);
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
  const OnSquare function = [](double x, double y) {
    return Approximation{{std::abs(x - 0.3) * std::exp(y)}};
  };
  const std::vector<GridAxis> axes = square_axes();
  const auto value = [&](GridFit& fit, std::size_t point) {
    const auto fitted = fit.at(point, fit_tolerance,
                               [&](std::size_t node) { return value_on_grid(function, node); });
    return fitted ? fitted->values.front() : -1;
  };
  GridFit forward(axes), shared(axes);
  std::vector<double> expected(grid_points), found(grid_points);
  for (std::size_t point = 0; point < grid_points; ++point) expected[point] = value(forward, point);
  {
    std::atomic<std::size_t> taken = 0;
    std::vector<std::jthread> threads(3);
    for (std::jthread& thread : threads) {
      thread = std::jthread([&] {
        for (std::size_t i = 0; (i = taken++) < grid_points;)
          found[grid_points - 1 - i] = value(shared, grid_points - 1 - i);
      });
    }
  }
  EXPECT_EQ(found, expected);
}

}  // namespace
}  // namespace ptm
