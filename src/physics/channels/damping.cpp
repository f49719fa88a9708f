#include "physics/channels/damping.hpp"

#include <fmt/format.h>
#include <boost/math/special_functions/beta.hpp>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <map>
#include <tuple>

#include "base/runtime/activity.hpp"
#include "physics/noise/quadrature.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

void fill_binomial(double* probabilities, int trials, double probability) {
  assert(trials >= 0 && probability >= 0 && probability <= 1);
  const int mode = std::min(trials, static_cast<int>((trials + 1) * probability));
  std::fill_n(probabilities, trials + 1, 0.0);
  // Outward from the mode the terms only shrink. Those below 1e-200 are left at 0.
  double total = probabilities[mode] = 1;
  for (int k = mode; k < trials && probabilities[k] > 1e-200; ++k) {
    total += probabilities[k + 1] =
        probabilities[k] * (trials - k) * probability / ((k + 1) * (1 - probability));
  }
  for (int k = mode; k > 0 && probabilities[k] > 1e-200; --k) {
    total += probabilities[k - 1] =
        probabilities[k] * k * (1 - probability) / ((trials - k + 1) * probability);
  }
  for (int k = 0; k <= trials; ++k) probabilities[k] /= total;
}

/// The loss channel of one mode: |m><n| goes to the sum over l of weight(m, n)[l] |m-l><n-l|.
class LossWeights {
 public:
  LossWeights(const Parameter& tau, int size)
      : tau_(tau), rule_(fine_rule(tau, 0.5 / std::sqrt(size))), amplitudes_(size) {}

  const std::vector<double>& weights(int m, int n) {
    std::vector<double>& row = weights_[std::minmax(m, n)];
    if (!row.empty()) return row;
    row.resize(std::min(m, n) + 1);
    const std::vector<double>& left = amplitudes(m);
    const std::vector<double>& right = amplitudes(n);
    for (std::size_t node = 0; node < rule_.size(); ++node) {
      for (std::size_t lost = 0; lost < row.size(); ++lost) {
        row[lost] +=
            rule_[node].weight * left[node * (m + 1) + lost] * right[node * (n + 1) + lost];
      }
    }
    return row;
  }

 private:
  /// Node by node, the amplitude to lose each number of photons.
  const std::vector<double>& amplitudes(int photons) {
    std::vector<double>& table = amplitudes_[photons];
    if (!table.empty()) return table;
    table.resize(rule_.size() * (photons + 1));
    for (std::size_t node = 0; node < rule_.size(); ++node) {
      double* row = &table[node * (photons + 1)];
      fill_binomial(row, photons, tau_.at(rule_[node].z));
      std::reverse(row, row + photons + 1);
    }
    for (double& entry : table) entry = std::sqrt(entry);
    return table;
  }

  Parameter tau_;
  Rule rule_;
  std::vector<std::vector<double>> amplitudes_;
  std::map<std::pair<int, int>, std::vector<double>> weights_;
};

/// These channels move an entry along a diagonal of one mode and leave all else, so each such
/// diagonal is transformed on its own. It starts at |m><n|, where m or n is 0, and
/// `spread(m, n, height, value, diagonal)` adds what becomes of the entry at a height on it.
/// With `fills`, each diagonal comes out as long as the mode allows.
template <class Spread>
void map_diagonals(FockState& state, int side, std::size_t mode, bool fills, Spread spread) {
  using Entry = FockState::Entry;
  const Modes& modes = side == 0 ? state.modes_a : state.modes_b;
  const int stride = modes.stride(mode), size = modes.sizes[mode];
  const auto ket = side == 0 ? &Entry::a : &Entry::b;
  const auto bra = side == 0 ? &Entry::a_prime : &Entry::b_prime;

  const auto height_of = [&](const Entry& entry) {
    return std::min(entry.*ket / stride % size, entry.*bra / stride % size);
  };
  double steps = 0;
  for (const Entry& entry : state.entries) steps += height_of(entry);
  check_damping_steps(steps);

  // Each entry as the foot of its diagonal and its height above it.
  std::vector<std::pair<Entry, int>> raised;
  raised.reserve(state.entries.size());
  for (Entry entry : state.entries) {
    const int height = height_of(entry);
    entry.*ket -= height * stride;
    entry.*bra -= height * stride;
    raised.emplace_back(entry, height);
  }
  const auto foot = [](const std::pair<Entry, int>& item) {
    return std::tie(item.first.a, item.first.b, item.first.a_prime, item.first.b_prime);
  };
  std::stable_sort(raised.begin(), raised.end(),
                   [&](const auto& left, const auto& right) { return foot(left) < foot(right); });

  double entries = 0;
  for (auto item = raised.begin(); item != raised.end(); ++item) {
    // The entries of a diagonal come by rising height, unless an earlier mode has left them
    // unsorted.
    if (item + 1 != raised.end() && foot(*item) == foot(item[1])) continue;
    entries +=
        fills ? size - std::max(item->first.*ket / stride % size, item->first.*bra / stride % size)
              : item->second + 1;
  }
  check_entry_count(entries);

  std::vector<Complex> diagonal;
  state.entries.clear();
  for (auto item = raised.begin(); item != raised.end();) {
    interruption_point();
    const auto first = item;
    Entry entry = first->first;
    const int m = entry.*ket / stride % size, n = entry.*bra / stride % size;
    diagonal.clear();
    for (; item != raised.end() && foot(*item) == foot(*first); ++item) {
      spread(m, n, item->second, item->first.value, diagonal);
    }
    check_entry_count(static_cast<double>(state.entries.size() + diagonal.size()));
    for (const Complex value : diagonal) {
      entry.value = value;
      if (value != 0.0) state.entries.push_back(entry);
      entry.*ket += stride;
      entry.*bra += stride;
    }
  }
}

/// The probability that the amplifier adds `more` photons to `photons`.
double gain_probability(int photons, int more, double gain) {
  // A negative binomial law; logarithms keep it from underflowing on the way.
  double ways = 0;
  for (int i = 1; i <= std::min(photons, more); ++i)
    ways += std::log1p(1.0 * std::max(photons, more) / i);
  return std::exp(ways - (photons + 1) * std::log(gain) +
                  (more > 0 ? more * std::log1p(-1 / gain) : 0));
}

/// Throws `TooLarge`, with the size that it would need, if the amplifier fills too much of a mode.
void check_amplified_size(const std::vector<double>& numbers, double gain, double tolerance) {
  // One mode's matrix then has as many entries as a state may have.
  constexpr double max_size = 4472;
  const auto before = static_cast<double>(numbers.size());
  // Less than 1e-21 lies beyond this size.
  if (gain * (2 * before + 100) <= max_size) return;
  // n photons become `size` or more if that many trials of 1 / gain have at most n successes.
  const auto fits = [&](double size) {
    if (size < before) return false;
    double tail = 0;
    for (int photons = 0; photons < before && tail < tolerance; ++photons) {
      if (numbers[photons] > 0)
        tail += numbers[photons] * boost::math::ibetac(photons + 1, size - photons, 1 / gain);
    }
    return tail < tolerance;
  };
  if (fits(max_size)) return;
  double size = max_size;
  for (const double step : {2.0, 1.1, 1.01}) {
    while (!fits(size * step)) size *= step;
  }
  throw TooLarge(fmt::format(
      "behind the thermal loss, a mode needs about {:.2g} photon numbers in the Fock basis and the "
      "limit is {}; lower the thermal photons of the loss or the state's own, or raise `tolerance`",
      size * 1.01, max_size));
}

/// The size of a mode behind the amplifier, from the probabilities of its photon numbers.
int amplified_size(const std::vector<double>& numbers, double gain, double tolerance) {
  check_amplified_size(numbers, gain, tolerance);
  const int before = static_cast<int>(numbers.size());
  double previous = 0;
  for (int size = before;; ++size) {
    interruption_point();
    double next = 0;
    for (int photons = 0; photons < before; ++photons) {
      if (numbers[photons] != 0)
        next += numbers[photons] * gain_probability(photons, size - photons, gain);
    }
    // The tail falls at least as fast as its last step.
    if (next == 0 || (next < previous && next / (1 - next / previous) < tolerance)) return size;
    previous = next;
  }
}

}  // namespace

void lose_in_mode(FockState& state, int side, std::size_t mode, const Parameter& tau) {
  LossWeights channel(tau, (side == 0 ? state.modes_a : state.modes_b).sizes[mode]);
  map_diagonals(state, side, mode, false,
                [&](int m, int n, int height, Complex value, std::vector<Complex>& diagonal) {
                  if (height >= std::ssize(diagonal)) diagonal.resize(height + 1);
                  const std::vector<double>& weights = channel.weights(m + height, n + height);
                  for (int lost = 0; lost <= height; ++lost)
                    diagonal[height - lost] += weights[lost] * value;
                });
}

void amplify_mode(FockState& state, int side, std::size_t mode, double gain, double tolerance) {
  assert(gain >= 1);
  std::array modes{state.modes_a, state.modes_b};
  std::vector<double> numbers(modes[side].sizes[mode]);
  for (const FockState::Entry& entry : state.entries) {
    if (entry.diagonal())
      numbers[modes[side].photons_in(mode, side == 0 ? entry.a : entry.b)] += entry.value.real();
  }
  const int size = modes[side].sizes[mode] = amplified_size(numbers, gain, tolerance);
  // Coherences between photon numbers make blocks of the partial transpose of about this size.
  const double other = modes[1 - side].dimension();
  check_entry_count(size * other * std::min<double>(size, other) / 3);
  std::vector<std::vector<double>> amplitudes(numbers.size());
  for (int photons = 0; photons < std::ssize(numbers); ++photons) {
    for (int more = 0; photons + more < size; ++more)
      amplitudes[photons].push_back(std::sqrt(gain_probability(photons, more, gain)));
  }
  const double before = state.trace();
  state.embed(modes[0], modes[1]);
  map_diagonals(state, side, mode, true,
                [&](int m, int n, int height, Complex value, std::vector<Complex>& diagonal) {
                  diagonal.resize(size - std::max(m, n));
                  for (int more = 0; height + more < std::ssize(diagonal); ++more)
                    diagonal[height + more] +=
                        amplitudes[m + height][more] * amplitudes[n + height][more] * value;
                });
  state.inexact.truncation += std::clamp(before - state.trace(), 0.0, tolerance);
}

void check_damping_steps(double steps) { check_entry_count(steps / 64); }

std::vector<double> binomial_probabilities(int trials, double probability) {
  std::vector<double> probabilities(trials + 1);
  fill_binomial(probabilities.data(), trials, probability);
  return probabilities;
}

}  // namespace ptm
