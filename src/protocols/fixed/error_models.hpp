#pragma once

namespace ptm {

/// The paper's variance is that of the complex mean outcome. The estimators use its real part.
enum class ErrorModel { paper, real_part };

/// The variance of one run's outcome at order 3. At order 2 it is 1 - p2^2 in both models.
double third_order_variance(double p3, ErrorModel model);

double linear_deviation(double p2, double p3, double runs, ErrorModel model);
/// Not a number at one run, where the estimator is undefined.
double quadratic_deviation(double p2, double p3, double runs, ErrorModel model);

/// The runs of each circuit at which a negative quadratic witness equals its standard deviation.
double runs_for_one_sigma(double p2, double p3, ErrorModel model);

/// p3 - p2^2 without bias, from estimates of `runs2` runs at order 2. Not a number at one run.
double unbiased_quadratic(double p2, double p3, double runs2);

}  // namespace ptm
