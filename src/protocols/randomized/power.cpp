#include "protocols/randomized/power.hpp"

#include <fmt/format.h>

#include <numeric>

#include "base/math/bisection.hpp"
#include "base/math/normal.hpp"
#include "base/runtime/activity.hpp"
#include "physics/sources/traces.hpp"
#include "protocols/randomized/categories.hpp"
#include "protocols/randomized/distribution.hpp"
#include "protocols/records/ceilings.hpp"
#include "protocols/statistics/run_search.hpp"
#include "ptm/error.hpp"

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

/// Slow noise on the apparatus is outside the test's guarantee, and can fake a violation.
bool faked_by_drift(const Experiment& experiment) {
  return has_slow_parts(experiment.apparatus) &&
         lacks_negativity(experiment.source, 3, experiment.tolerance);
}

/// Whether this many runs would look as if a detector that is stated to count every photon
/// saturated.
bool would_pile_up(const BettingModel& model, double runs) {
  std::array<std::vector<double>, 6> shares;
  for (std::size_t i = 0; i < model.patterns.probabilities.size(); ++i) {
    const RunPattern pattern = RunPattern::of(model.patterns, i);
    for (int at = 0; at < 6; ++at) {
      shares[at].resize(std::max<std::size_t>(shares[at].size(), pattern.counts[at] + 1));
      shares[at][pattern.counts[at]] += model.patterns.probabilities[i];
    }
  }
  for (int at = 0; at < 6; ++at) {
    Frequencies expected;
    for (int count = 0; count < std::ssize(shares[at]); ++count) {
      if (const auto times = std::llround(runs * shares[at][count]); times > 0)
        add_count(expected, count, times);
    }
    if (model.weights->station(at / 3).detectors[at % 3].linear() && piles_up(expected, 3))
      return true;
  }
  return false;
}

}  // namespace

double photons_beyond_limit(const Experiment& experiment, const Calibration& calibration) {
  if (calibration.max_photons == 0) return 0;
  const OutputDistribution arrivals =
      distribution_of({experiment.source, {}, experiment.tolerance}, 3, Ports::all);
  double beyond = 0;
  for (std::size_t i = 0; i < arrivals.probabilities.size(); ++i) {
    const auto counts = std::span(arrivals.counts).subspan(6 * i, 6);
    if (std::accumulate(counts.begin(), counts.end(), 0) > calibration.max_photons)
      beyond += arrivals.probabilities[i];
  }
  if (beyond > 0) {
    warn(
        "the state itself brings more photons than the calibration's `max_photons`, so the test's "
        "guarantee does not hold for it");
  }
  return beyond;
}

Bounded predicted_sector(const Experiment& experiment, const Protocol& settings) {
  const auto undetected = [](Bounded witness) {
    return Bounded{witness.value, std::max(witness.error, -witness.value)};
  };
  const auto plain_witness = [&] {
    return sector_witness(randomized_distribution_of(experiment, settings.triple_share),
                          settings.triple_share);
  };
  if (experiment.apparatus.ideal() && settings.calibration.error == 0) return plain_witness();
  try {
    const BettingModel model(experiment, settings);
    const Bounded witness = sector_witness(model.patterns, settings.triple_share);
    const bool sound = model.growth() > photons_beyond_limit(experiment, settings.calibration) *
                                            model.strategy.allowance(1) &&
                       !faked_by_drift(experiment);
    return sound ? witness : undetected(witness);
  } catch (const TooLarge&) {
    throw;
  } catch (const InputError& error) {
    note(fmt::format("`sector` detects nothing where {}", error.what()));
    return undetected(plain_witness());
  }
}

std::optional<std::int64_t> randomized_runs(const Experiment& experiment, const Protocol& settings,
                                            double power, double level) {
  const BettingModel model(experiment, settings);
  const double beyond = photons_beyond_limit(experiment, settings.calibration);
  if (model.strategy.expected_share() == 0) return {};
  const std::vector<double> gains = model.expected_gains();
  const GainLaw mean(gains, model.categories.probabilities());
  if (model.growth() <= 0) {
    note(
        "where the randomised protocol has no runs, a violation may hide below the error of the "
        "probabilities; a smaller `tolerance` would tell");
    return {};
  }
  const std::vector<GainLaw> laws =
      over_drift(experiment, drift_draws, [&](const Experiment& repetition) {
        return experiment.drifts() ? GainLaw(gains, model.probabilities_in(repetition)) : mean;
      });
  // The prior's half of the capital is left out, which errs on the safe side.
  const double goal = -std::log(level * model.strategy.expected_share());
  const double allowance = model.strategy.allowance(model.categories.error());
  const auto total = least_runs(goal / mean.mean(), [&](double runs) {
    double sum = 0;
    for (const GainLaw& law : laws) sum += law.reaches(runs, goal + runs * allowance);
    return sum >= power * static_cast<double>(laws.size());
  });
  if (!total) return {};
  // One run with too many photons voids the test, or has the records refused.
  const auto runs = static_cast<double>(*total);
  if (runs * beyond > (1 - power) / 10) return {};
  const char* obstacle =
      faked_by_drift(experiment)
          ? "the state has no negativity, and only the drift of the apparatus passes the test"
      : would_pile_up(model, runs) ? "the counts would end as abruptly as behind a saturated "
                                     "detector, which the checks hold against them"
                                   : nullptr;
  if (obstacle == nullptr) return total;
  warn(fmt::format("the randomised protocol has no runs where {}", obstacle));
  return {};
}

}  // namespace ptm
