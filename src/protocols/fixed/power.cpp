#include "protocols/fixed/power.hpp"

#include <algorithm>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/tools/minima.hpp>
#include <cmath>

#include "base/math/bisection.hpp"
#include "base/math/in_double.hpp"
#include "base/math/normal.hpp"
#include "base/runtime/activity.hpp"
#include "protocols/fixed/certification.hpp"
#include "protocols/fixed/purity.hpp"

namespace ptm {
namespace {

/// Counts further out than this many standard deviations are left out of the sums.
constexpr double count_deviations = 8.5;
/// Above this variance a tail comes from its bound, which is off by less than one count.
constexpr double exact_tail_variance = 1e6;

struct Binomial {
  double trials, probability;

  [[nodiscard]] double mean() const { return trials * probability; }
  [[nodiscard]] double variance() const { return mean() * (1 - probability); }
  [[nodiscard]] double half_width() const {
    return probability == 0 ? 0 : count_deviations * std::sqrt(variance()) + 12;
  }
  [[nodiscard]] double lowest() const { return std::max(0.0, std::floor(mean() - half_width())); }
  [[nodiscard]] double highest() const {
    return std::min(trials, std::ceil(mean() + half_width()));
  }

  /// P(X >= count).
  [[nodiscard]] double upper_tail(double count) const {
    if (count <= lowest()) return 1;
    if (count > highest()) return 0;
    if (variance() < exact_tail_variance)
      return boost::math::ibeta(count, trials - count + 1, probability, InDouble());
    return normal_cdf(
        std::copysign(std::sqrt(binomial_deviance(count, mean(), trials)), mean() - count));
  }

  [[nodiscard]] double mass_at(double count) const {
    if (probability == 0) return 1;
    if (variance() < exact_tail_variance) {
      return boost::math::ibeta_derivative(count + 1, trials - count + 1, probability, InDouble()) /
             (trials + 1);
    }
    return std::exp(-binomial_deviance(count, mean(), trials) / 2) /
           std::sqrt(count * (trials - count));
  }
};

Binomial misses_of(std::int64_t runs, int order, double moment) {
  // As in sampling, a probability within rounding of 0 is 0.
  const double probability = std::clamp((1 - moment) * (order - 1) / order, 0.0, 1 - 1e-15);
  return {static_cast<double>(runs), probability < 1e-14 ? 0 : probability};
}

/// Sums over the misses at order 2, at most `steps` of them, evenly spaced. For each there is a
/// least number of misses at order 3 that certifies, and it rises with them.
double power_of(MomentPair state, RunCounts runs, double level, double steps) {
  const Binomial second = misses_of(runs.runs2, 2, state.p2),
                 third = misses_of(runs.runs3, 3, state.p3);
  Certifier certifier(runs.runs2, runs.runs3, level);
  const auto stride = static_cast<std::int64_t>(1 + (second.highest() - second.lowest()) / steps);
  const auto resolution = static_cast<std::int64_t>(1 + std::sqrt(third.variance()) / (8 * steps));
  const auto most = static_cast<std::int64_t>(third.highest());
  auto failing = static_cast<std::int64_t>(third.lowest()) - 1;
  std::int64_t jump = 1;
  double power = 0, total = 0;
  for (auto misses = static_cast<std::int64_t>(second.lowest());
       misses <= static_cast<std::int64_t>(second.highest()); misses += stride) {
    const auto certifies = [&](std::int64_t misses3) {
      return misses3 > most || certifier.certifies(runs.runs2 - misses, runs.runs3 - misses3);
    };
    const std::int64_t before = failing;
    std::int64_t passing = failing + jump;
    for (; !certifies(passing); passing += jump *= 2) failing = passing;
    std::tie(failing, passing) =
        bisected(failing, passing, certifies,
                 [&](std::int64_t low, std::int64_t high) { return high - low <= resolution; });
    jump = passing - before;
    const double weight = second.mass_at(static_cast<double>(misses));
    total += weight;
    power += weight * third.upper_tail(static_cast<double>(passing));
  }
  return power / total;
}

RunCounts split_runs(double total, double share2) {
  const auto whole = [](double runs) {
    return std::clamp<std::int64_t>(std::llround(runs), 1, max_planned_runs);
  };
  const std::int64_t runs2 = whole(total * share2);
  return {runs2, whole(total - static_cast<double>(runs2))};
}

/// The share of order 2 at which the expected counts give the most evidence.
double best_share(MomentPair state, double total) {
  const auto weakness = [&](double share) {
    const double runs2 = total * share, runs3 = total - runs2;
    return -ppt_statistic(runs2, runs2 * std::max(0.0, 1 - state.p2) / 2, runs3,
                          runs3 * (1 - state.p3) * 2 / 3);
  };
  double best = 0.5;
  for (int step = 1; step < 20; ++step) {
    if (weakness(step / 20.0) < weakness(best)) best = step / 20.0;
  }
  return boost::math::tools::brent_find_minima(weakness, best - 0.049, best + 0.049, 12).first;
}

/// Sums over the runs that are odd on both sides. Given those, the two tests are negatively
/// associated, so to take them as independent errs on the safe side.
double purity_power(OddShares state, double runs, double level, double steps) {
  const Binomial both{runs, state.both};
  const double stride = std::floor(1 + (both.highest() - both.lowest()) / steps);
  double power = 0, total = 0;
  for (double odd = both.lowest(); odd <= both.highest(); odd += stride) {
    const double weight = both.mass_at(odd);
    total += weight;
    if (weight < 1e-9 * total) continue;
    const auto whole = static_cast<std::int64_t>(odd);
    const auto too_many =
        bisected(
            std::int64_t{-1}, whole,
            [&](std::int64_t lone) {
              return purity_p_value({whole, lone, lone}) > level;
            },
            [&](std::int64_t low, std::int64_t high) {
              return static_cast<double>(high - low) <= 1 + std::sqrt(odd) / (8 * steps);
            })
            .first +
        1;
    const auto fails = [&](double share) {
      return Binomial{runs - odd, share / (1 - state.both)}.upper_tail(
          static_cast<double>(too_many));
    };
    power += weight * (1 - fails(state.alice) * fails(state.bob));
  }
  return power / total;
}

}  // namespace

std::optional<std::int64_t> runs_for_purity(std::span<const OddShares> states, double level,
                                            double power) {
  double guess = infinity;
  std::size_t violating = 0;
  for (const auto& [both, alice, bob] : states) {
    const double lone = std::min(alice, bob);
    if (both <= lone) continue;
    ++violating;
    guess = std::min(guess, std::pow(normal_quantile(level) / (both - lone), 2) * (both + lone));
  }
  if (static_cast<double>(violating) < power * static_cast<double>(states.size())) return {};
  return least_runs(guess, [&](double runs) {
    double sum = 0;
    for (const OddShares& state : states)
      sum += purity_power(state, runs, level, states.size() == 1 ? 64 : 16);
    return sum >= power * static_cast<double>(states.size());
  });
}

double certification_power(std::span<const MomentPair> states, RunCounts runs, double level) {
  const double steps = states.size() == 1 ? 160 : 24;
  std::vector<double> powers(states.size());
  parallel_for(states.size(),
               [&](std::size_t i) { powers[i] = power_of(states[i], runs, level, steps); });
  double sum = 0;
  for (const double power : powers) sum += power;
  return sum / static_cast<double>(states.size());
}

std::optional<RunCounts> runs_to_certify(std::span<const MomentPair> states, double level,
                                         double power) {
  MomentPair mean{0, 0};
  for (const MomentPair& state : states) {
    mean.p2 += state.p2 / static_cast<double>(states.size());
    mean.p3 += state.p3 / static_cast<double>(states.size());
  }
  const auto enough = [&](double total, double share) {
    return certification_power(states, split_runs(total, share), level) >= power;
  };
  const auto least_total = [&](double low, double high, double share) {
    const auto whole = [](double total) { return static_cast<std::int64_t>(total); };
    const auto bracket = bisected(
        whole(low), whole(high),
        [&](std::int64_t total) { return enough(static_cast<double>(total), share); },
        [&](std::int64_t from, std::int64_t to) {
          return to - from <= std::max(whole(1), whole(total_precision * static_cast<double>(to)));
        });
    return static_cast<double>(bracket.second);
  };

  if (!enough(2.0 * max_planned_runs, 0.5)) return {};
  // Start where the expected counts are about to certify.
  const double critical = critical_statistic(level);
  double total = 2;
  while (total < max_planned_runs &&
         ppt_statistic(total, total * std::max(0.0, 1 - mean.p2) / 2, total,
                       total * (1 - mean.p3) * 2 / 3) < critical) {
    total *= 2;
  }
  double share = total < max_planned_runs ? best_share(mean, 2 * total) : 0.5;
  if (total >= max_planned_runs) total = 2;
  while (!enough(total, share)) total *= 2;
  total = least_total(1, total, share);
  // Few runs are far from the asymptotic optimum, so try the neighbouring splits.
  for (const double step : {0.04, -0.04, 0.015, -0.015}) {
    while (states.size() == 1 && share + step > 0.01 && share + step < 0.99) {
      const double fewer = std::floor(total * (1 - 1e-3) - 0.5);
      if (fewer < 2 || !enough(fewer, share + step)) break;
      share += step;
      total = least_total(std::floor(0.8 * total), fewer, share);
    }
  }
  return split_runs(total, share);
}

}  // namespace ptm
