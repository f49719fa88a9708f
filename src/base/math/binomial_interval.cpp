#include "base/math/binomial_interval.hpp"

#include <boost/math/special_functions/beta.hpp>

#include <cassert>
#include <cstddef>
#include <vector>

#include "base/math/in_double.hpp"

namespace ptm {
namespace {

/// The lower end for this count, and 1 minus that end, each to its own precision.
struct LowerEnd {
  std::int64_t successes = 0, trials = 0;
  double value = 0, complement = 1;
};

LowerEnd lower_end(std::int64_t successes, std::int64_t trials) {
  constexpr double tail = 0.025;
  LowerEnd end{successes, trials};
  if (successes == 0) return end;
  // The rows of a map share their trials, so that the same few counts come again and again.
  thread_local std::vector<LowerEnd> known(1024);
  LowerEnd& slot = known[static_cast<std::size_t>(successes) % known.size()];
  if (slot.successes == successes && slot.trials == trials) return slot;
  end.value = boost::math::ibeta_inv(static_cast<double>(successes),
                                     static_cast<double>(trials - successes + 1), tail,
                                     &end.complement, InDouble());
  return slot = end;
}

}  // namespace

ProbabilityInterval binomial_interval(std::int64_t successes, std::int64_t trials) {
  assert(successes >= 0 && successes <= trials);
  return {lower_end(successes, trials).value, lower_end(trials - successes, trials).complement};
}

}  // namespace ptm
