#pragma once

namespace ptm {

/// The standard normal distribution function, accurate in the lower tail.
double normal_cdf(double z);
/// The inverse of `normal_cdf`, which is infinite at 0 and 1.
double normal_quantile(double probability);

}  // namespace ptm
