#include "protocols/fixed/binomial_count.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <cmath>
#include <numbers>

#include "base/math/in_double.hpp"
#include "base/math/normal.hpp"
#include "protocols/statistics/deviance.hpp"

namespace ptm {
namespace {

/// Counts further out than this many standard deviations are left out of the sums.
constexpr double count_deviations = 8.5;
/// Up to this variance a table is quicker than the saddle point.
constexpr double most_tabulated_variance = 4000;
/// From this variance on, the saddle point gives a tail to 1e-6.
constexpr double saddle_point_variance = 400;
/// From this variance on, a tail comes from its lower bound, which is off by less than one count.
constexpr double bounded_tail_variance = 1e6;

}  // namespace

BinomialCount::BinomialCount(double trials, double probability)
    : trials_(trials),
      probability_(probability),
      variance_(mean() * (1 - probability)),
      deviation_(std::sqrt(variance_)) {
  const double half_width = probability == 0 ? 0 : count_deviations * deviation_ + 12;
  lowest_ = std::max(0.0, std::floor(mean() - half_width));
  highest_ = std::min(trials, std::ceil(mean() + half_width));
}

void BinomialCount::tabulate() {
  if (variance_ > most_tabulated_variance) return;
  const auto size = static_cast<int>(highest_ - lowest_) + 1,
             middle = static_cast<int>(std::round(mean()) - lowest_);
  const double odds = probability_ / (1 - probability_);
  masses_.resize(size);
  tails_.resize(size);
  double mass = masses_[middle] = 1;
  for (int i = middle + 1; i < size; ++i)
    masses_[i] = mass *= odds * (trials_ - lowest_ - i + 1) / (lowest_ + i);
  mass = 1;
  for (int i = middle; i > 0; --i)
    masses_[i - 1] = mass *= (lowest_ + i) / (odds * (trials_ - lowest_ - i + 1));
  double sum = 0;
  for (int i = size - 1; i >= 0; --i) tails_[i] = sum += masses_[i];
  const double scale = 1 / sum;
  for (double& entry : masses_) entry *= scale;
  for (double& entry : tails_) entry *= scale;
}

double BinomialCount::signed_root_deviance(double count) const {
  return std::copysign(std::sqrt(binomial_deviance(count, mean(), trials_)), count - mean());
}

double BinomialCount::mass_at(double count) const {
  if (!masses_.empty()) return masses_[static_cast<std::size_t>(count - lowest_)];
  if (probability_ == 0) return 1;
  if (variance_ < saddle_point_variance) {
    return boost::math::ibeta_derivative(count + 1, trials_ - count + 1, probability_, InDouble()) /
           (trials_ + 1);
  }
  // Stirling's series, with its first correction.
  const double spread = count * (trials_ - count) / trials_;
  return std::exp((1 / trials_ - 1 / spread) / 12 - binomial_deviance(count, mean(), trials_) / 2) /
         std::sqrt(2 * std::numbers::pi * spread);
}

double BinomialCount::upper_tail(double count) const {
  if (count <= lowest_) return 1;
  if (count > highest_) return 0;
  if (!tails_.empty()) return tails_[static_cast<std::size_t>(count - lowest_)];
  if (variance_ < saddle_point_variance)
    return boost::math::ibeta(count, trials_ - count + 1, probability_, InDouble());
  if (variance_ >= bounded_tail_variance) return normal_cdf(-signed_root_deviance(count));
  // Barndorff-Nielsen's r* with a continuity correction, expanded to the order 1 / variance.
  const double shrinking = (1 - probability_ * (1 - probability_)) / (36 * variance_);
  return normal_cdf(-signed_root_deviance(count - 0.5) * (1 - shrinking) -
                    (1 - 2 * probability_) / (6 * deviation_));
}

}  // namespace ptm
