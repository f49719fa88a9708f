#include "protocols/randomized/power.hpp"

#include "base/math/bisection.hpp"
#include "base/math/normal.hpp"
#include "protocols/randomized/categories.hpp"
#include "protocols/statistics/run_search.hpp"

namespace ptm {
namespace {

/// The logarithm of one run's gain under the bets for the expected state.
class GainLaw {
 public:
  GainLaw() = default;
  GainLaw(std::span<const double> gains, std::span<const double> probabilities) {
    double cube = 0;
    for (std::size_t i = 0; i < gains.size(); ++i) {
      if (gains[i] == 0 || probabilities[i] == 0) continue;
      values_.push_back({gains[i], probabilities[i]});
      mean_ += probabilities[i] * gains[i];
      square_ += probabilities[i] * gains[i] * gains[i];
      cube += probabilities[i] * std::pow(std::abs(gains[i]), 3);
      largest_ = std::max(largest_, std::abs(gains[i]));
    }
    step_ = square_ > 0 ? cube / square_ : 0;
  }

  [[nodiscard]] double mean() const { return mean_; }

  /// The probability that the sum over the runs reaches `goal`, by the saddle point in the form of
  /// Barndorff-Nielsen. Half a step is added to the goal, in case the sum lies on a lattice.
  [[nodiscard]] double reaches(double runs, double goal) const {
    if (!(mean_ > 0)) return 0;
    const double aim = (goal + step_ / 2) / runs;
    const double z = (mean_ - aim) * std::sqrt(runs / std::max(square_ - mean_ * mean_, 1e-300));
    if (std::abs(z) < 0.02 || std::abs(z) > 8) return normal_cdf(z);
    constexpr double steepest = 30;
    const double far = std::copysign(steepest / largest_, -z);
    const auto beyond = [&](double way) { return (tilted(way * far).mean < aim) == (z > 0); };
    if (!beyond(1)) return z > 0 ? 1 : 0;
    const double tilt = far * bisected(0.0, 1.0, beyond, [](double low, double high) {
                                return high - low <= 1e-9 * high;
                              }).second;
    const Tilted at = tilted(tilt);
    const double root = std::copysign(std::sqrt(2 * runs * (tilt * aim - at.cumulant)), tilt);
    return normal_cdf(-root - std::log(tilt * std::sqrt(runs * at.variance) / root) / root);
  }

 private:
  struct Tilted {
    double cumulant, mean, variance;
  };

  [[nodiscard]] Tilted tilted(double tilt) const {
    double excess = 0, first = 0, second = 0;
    for (const auto& [gain, probability] : values_) {
      const double grown = probability * std::expm1(tilt * gain);
      excess += grown;
      first += (probability + grown) * gain;
      second += (probability + grown) * gain * gain;
    }
    const double mean = first / (1 + excess);
    return {std::log1p(excess), mean, second / (1 + excess) - mean * mean};
  }

  std::vector<std::pair<double, double>> values_;
  double mean_ = 0, square_ = 0, step_ = 0, largest_ = 0;
};

}  // namespace

std::optional<std::int64_t> randomized_runs(const Experiment& experiment, const Protocol& settings,
                                            double power, double level) {
  const BettingModel model(experiment, settings);
  if (model.strategy.expected_share() == 0) return {};
  std::vector<double> gains;
  for (const Categories::Category& category : model.categories.categories()) {
    double& gain = gains.emplace_back();
    for (const auto [tally, weight] : category.weights)
      gain += weight * model.strategy.expected_log_gains(tally / tally_kinds)[tally % tally_kinds];
  }
  const GainLaw mean(gains, model.categories.probabilities());
  const std::vector<GainLaw> laws =
      over_drift(experiment, drift_draws, [&](const Experiment& repetition) {
        return experiment.drifts() ? GainLaw(gains, model.categories.probabilities_in(repetition))
                                   : mean;
      });
  // The prior's half of the capital is left out, which errs on the safe side.
  const double goal = -std::log(level * model.strategy.expected_share());
  return least_runs(goal / mean.mean(), [&](double runs) {
    double sum = 0;
    for (const GainLaw& law : laws) sum += law.reaches(runs, goal);
    return sum >= power * static_cast<double>(laws.size());
  });
}

}  // namespace ptm
