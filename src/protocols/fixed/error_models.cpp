// arXiv:2504.15831, Sec. V A 3.

#include "protocols/fixed/error_models.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "kernels/witnesses.hpp"

namespace ptm {
namespace {

constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

using kernels::second_order_variance;

/// The deviation of a witness to which one run of each order adds these variances.
double deviation_of(double third, double second, RunCounts runs) {
  const auto runs3 = static_cast<double>(runs.runs3);
  return std::sqrt((third + second * (runs3 / static_cast<double>(runs.runs2))) / runs3);
}

}  // namespace

double third_order_variance(double p3, ErrorModel model) {
  return std::max(0.0, (1 - p3) * (model == ErrorModel::paper ? 1 + p3 : 0.5 + p3));
}

double linear_deviation(double p2, double p3, RunCounts runs, ErrorModel model) {
  return deviation_of(third_order_variance(p3, model), 2.25 * second_order_variance(p2), runs);
}

double quadratic_deviation(double p2, double p3, RunCounts runs, ErrorModel model) {
  if (runs.runs2 <= 1) return undefined;
  const auto runs2 = static_cast<double>(runs.runs2);
  const double of_square =
      2 * second_order_variance(p2) * (1 + (2 * runs2 - 3) * p2 * p2) / (runs2 - 1);
  return deviation_of(third_order_variance(p3, model), of_square, runs);
}

double runs_for_one_sigma(double p2, double p3, ErrorModel model) {
  // With x = runs - 1, equating the squares gives W^2 x (x + 1) = slope x + offset.
  const double square = std::pow(p3 - p2 * p2, 2), variance = second_order_variance(p2);
  const double slope = third_order_variance(p3, model) + 4 * variance * p2 * p2;
  const double offset = 2 * variance * variance;
  return 1 + (slope - square + std::sqrt(std::pow(slope - square, 2) + 4 * square * offset)) /
                 (2 * square);
}

double unbiased_quadratic(double p2, double p3, double runs2) {
  return runs2 > 1 ? kernels::unbiased_quadratic(p2, p3, runs2) : undefined;
}

}  // namespace ptm
