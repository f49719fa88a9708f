#pragma once

#include <cstdint>

namespace ptm {

struct ProbabilityInterval {
  double low = 0, high = 1;
};

/// The 95% interval of Clopper and Pearson for a probability. At each end, a count as extreme as
/// `successes` has the probability 2.5%.
ProbabilityInterval binomial_interval(std::int64_t successes, std::int64_t trials);

}  // namespace ptm
