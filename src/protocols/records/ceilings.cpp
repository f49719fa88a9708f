#include "protocols/records/ceilings.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ptm {
namespace {

/// A count that this many runs should show is missing with the probability 4e-11. The margin is so
/// wide because the expectation is only a rough one.
constexpr double surely_seen_runs = 24;
/// The counts approach their end smoothly if the last step keeps this share of the runs.
constexpr double smooth_step = 0.5;
/// A ceiling stands above that approach by this factor and this many standard deviations.
constexpr double ceiling_factor = 1.2, ceiling_deviations = 6;

}  // namespace

bool piles_up(const Frequencies& frequencies, int order) {
  const auto top = std::ssize(frequencies) - 1;
  if (top < 1) return false;
  const auto below_top = [&](int steps) { return static_cast<double>(frequencies[top - steps]); };
  const double runs = static_cast<double>(std::reduce(frequencies.begin(), frequencies.end()));
  // Identical copies of at most N photons end at n N. Any other end must fade out: the next count
  // is at least about as likely, given this one, as this one is.
  if (top % order != 0) return below_top(0) * below_top(0) / runs > surely_seen_runs;
  // An end at n N is a ceiling if it stands out of a smooth approach.
  return top >= 3 && below_top(1) > smooth_step * below_top(2) &&
         below_top(0) > ceiling_factor * std::max(below_top(1), below_top(2)) +
                            ceiling_deviations * std::sqrt(below_top(0));
}

}  // namespace ptm
