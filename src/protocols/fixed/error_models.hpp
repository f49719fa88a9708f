#pragma once

#include "ptm/planning.hpp"

namespace ptm {

/// The paper's variance is that of the complex mean outcome. The estimators use its real part.
enum class ErrorModel { paper, real_part };

/// The variance of one run's outcome at order 3. At order 2 it is 1 - p2^2 in both models.
double third_order_variance(double p3, ErrorModel model);

/// The standard deviation of the linear witness from shot noise; arXiv:2504.15831, Sec. V A 3.
double linear_deviation(double p2, double p3, RunCounts runs, ErrorModel model);
/// The standard deviation of p3 - p2^2. It is not a number at one run of order 2, where that has no
/// estimate.
double quadratic_deviation(double p2, double p3, RunCounts runs, ErrorModel model);

/// The runs of each circuit at which a negative quadratic witness equals its standard deviation.
double runs_for_one_sigma(double p2, double p3, ErrorModel model);

/// The unbiased estimate of p3 - p2^2, where p2 comes from `runs2` runs. It is not a number for
/// one.
double unbiased_quadratic(double p2, double p3, double runs2);

}  // namespace ptm
