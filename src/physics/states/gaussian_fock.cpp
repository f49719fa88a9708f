#include "physics/states/gaussian_fock.hpp"

#include <Eigen/LU>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/runtime/activity.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

using Sizes = std::array<int, 2>;

/// The Fock entries are the Taylor coefficients, times sqrt(k!), of exp(w.quadratic.w / 2 +
/// linear.w) in w = (ket of A, ket of B, bra of A, bra of B).
struct Generator {
  Eigen::Matrix4cd quadratic;
  Eigen::Vector4cd linear;

  explicit Generator(const Gaussian& state) {
    Eigen::Matrix4cd to_modes = Eigen::Matrix4cd::Zero(), husimi, swap = Eigen::Matrix4cd::Zero();
    Eigen::Vector4cd mean;
    for (int i = 0; i < 4; ++i) {
      to_modes(i, i % 2 * 2) = std::sqrt(0.5);
      to_modes(i, i % 2 * 2 + 1) = Complex(0, i < 2 ? 1 : -1) * std::sqrt(0.5);
      swap(i, i ^ 2) = 1;
      mean(i) = state.mean[i];
      for (int j = 0; j < 4; ++j) {
        husimi(i, j) = static_cast<double>((state.covariance[i][j] + (i == j ? 1 : 0)) / 2);
      }
    }
    const Eigen::Matrix4cd inverse = to_modes * husimi.inverse() * to_modes.adjoint();
    quadratic = (Eigen::Matrix4cd::Identity() - inverse) * swap;
    linear = inverse * to_modes * mean;
    // Exact zeros keep the state sparse.
    const double noise = 4 * epsilon * (1 + husimi.norm());
    const auto cleaned = [&](double part) { return std::abs(part) < noise ? 0 : part; };
    for (Complex& entry : quadratic.reshaped())
      entry = {cleaned(entry.real()), cleaned(entry.imag())};
  }

  /// Whether n_A - n_B is the same in the ket and the bra of every entry.
  [[nodiscard]] bool keeps_difference() const {
    return linear.isZero(0) && quadratic.diagonal().isZero(0) && quadratic(0, 3) == 0.0;
  }
};

/// One step of the recurrence, averaged over the indices that could have been raised last. Always
/// raising the same index is unstable.
template <int indices>
Complex next_coefficient(const Generator& generator, const Complex* here,
                         std::array<int, indices> k,
                         const std::array<std::ptrdiff_t, indices>& strides,
                         const std::vector<double>& roots) {
  const int total = std::accumulate(k.begin(), k.end(), 0);
  if (total == 0) return 1;
  Complex sum = 0;
  for (int i = 0; i < indices; ++i) {
    if (k[i] == 0) continue;
    const double root = roots[k[i]--];
    if (generator.linear(i) != 0.0) sum += root * times(generator.linear(i), here[-strides[i]]);
    for (int j = i; j < indices; ++j) {
      if (k[j] == 0 || generator.quadratic(i, j) == 0.0) continue;
      sum += (i == j ? 1 : 2) * root * roots[k[j]] *
             times(generator.quadratic(i, j), here[-strides[i] - strides[j]]);
    }
    ++k[i];
  }
  return sum / static_cast<double>(total);
}

std::vector<double> square_roots(Sizes sizes) {
  std::vector<double> roots(std::max(sizes[0], sizes[1]) + 1);
  for (std::size_t n = 0; n < roots.size(); ++n) roots[n] = std::sqrt(n);
  return roots;
}

/// What the ladder does to each photon number of one side: a factor and a shift.
struct SideLadder {
  std::vector<double> factors;
  int shift;

  SideLadder(const Ladder& ladder, int side, int size)
      : factors(size, 1.0), shift(ladder.add[side] - ladder.subtract[side]) {
    for (int n = 0; n < size; ++n) {
      int photons = n;
      for (int i = 0; i < ladder.add[side]; ++i) factors[n] *= std::sqrt(++photons);
      for (int i = 0; i < ladder.subtract[side]; ++i)
        factors[n] *= std::sqrt(std::max(0, photons--));
    }
  }
};

Ket unnormalised_ket(const Generator& generator, const Ladder& ladder, Sizes sizes) {
  check_entry_count(0.5 * sizes[0] * sizes[1]);
  const std::vector<double> roots = square_roots(sizes);
  const SideLadder on_a(ladder, 0, sizes[0]), on_b(ladder, 1, sizes[1]);
  std::vector<Complex> grid(static_cast<std::size_t>(sizes[0]) * sizes[1]);
  Ket ket{{{sizes[0] + on_a.shift}}, {{sizes[1] + on_b.shift}}};
  Complex* here = grid.data();
  for (int a = 0; a < sizes[0]; ++a) {
    interruption_point();
    for (int b = 0; b < sizes[1]; ++b, ++here) {
      *here = next_coefficient<2>(generator, here, {a, b}, {sizes[1], 1}, roots);
      Complex value = *here * on_a.factors[a] * on_b.factors[b];
      if (ladder.add_to_sum) {
        value = (a > 0 ? roots[a] * here[-sizes[1]] : 0) + (b > 0 ? roots[b] * here[-1] : 0);
      }
      if (value != 0.0) ket.entries.push_back({a + on_a.shift, b + on_b.shift, value});
    }
  }
  return ket;
}

FockState unnormalised_density(const Generator& generator, const Ladder& ladder, Sizes sizes) {
  const bool slim = generator.keeps_difference();
  const std::ptrdiff_t last = slim ? 1 : sizes[1];
  check_entry_count(1.0 * sizes[0] * sizes[1] * sizes[0] * static_cast<double>(last));
  const std::array<std::ptrdiff_t, 4> strides{last * sizes[0] * sizes[1], last * sizes[0], last,
                                              slim ? 0 : 1};
  const std::vector<double> roots = square_roots(sizes);
  const SideLadder on_a(ladder, 0, sizes[0]), on_b(ladder, 1, sizes[1]);
  std::vector<Complex> grid(strides[0] * sizes[0]);
  FockState state{{{sizes[0] + on_a.shift}}, {{sizes[1] + on_b.shift}}};
  Complex* here = grid.data();
  for (int a = 0; a < sizes[0]; ++a) {
    interruption_point();
    for (int b = 0; b < sizes[1]; ++b) {
      for (std::ptrdiff_t bra = 0; bra < strides[1]; ++bra, ++here) {
        const auto c = static_cast<int>(bra / last);
        const auto d = static_cast<int>(slim ? b + c - a : bra % last);
        if (d < 0 || d >= sizes[1]) continue;
        *here = next_coefficient<4>(generator, here, {a, b, c, d}, strides, roots);
        const Complex value =
            *here * (on_a.factors[a] * on_b.factors[b] * on_a.factors[c] * on_b.factors[d]);
        if (value == 0.0) continue;
        state.entries.push_back(
            {a + on_a.shift, b + on_b.shift, c + on_a.shift, d + on_b.shift, value});
      }
    }
  }
  return state;
}

/// A first guess, from the decay of the photon numbers of each side.
Sizes guessed_sizes(const Gaussian& state, const Ladder& ladder, double tolerance) {
  Sizes sizes{};
  for (int side = 0; side < 2; ++side) {
    const auto& g = state.covariance;
    const int x = 2 * side, p = x + 1;
    const auto widest =
        static_cast<double>((g[x][x] + g[p][p]) / 2 + std::hypot((g[x][x] - g[p][p]) / 2, g[x][p]));
    const double decay = std::max(1e-6, (widest - 1) / (widest + 1));
    const double shift = std::hypot(state.mean[x], state.mean[p]) / std::sqrt(2.0);
    const int steps = ladder.add[0] + ladder.add[1] + ladder.subtract[0] + ladder.subtract[1];
    const double tail = (std::log(tolerance) - 4 - 2 * steps) / std::log(decay);
    const double size = std::pow(shift + std::sqrt(tail), 2) + 6 * shift + 5 + steps;
    check_entry_count(size);
    sizes[side] = static_cast<int>(size);
  }
  return sizes;
}

/// Twice the geometric continuation of the last probabilities, in pairs, because parity can empty
/// every other one.
double mass_beyond(const std::vector<double>& probabilities) {
  const auto end = probabilities.end();
  const double last = end[-1] + end[-2], before = end[-3] + end[-4];
  if (last <= 0) return 0;
  return last < before ? 2 * last * last / (before - last) : infinity;
}

double probability_of(const Ket::Entry& entry) { return std::norm(entry.value); }
double probability_of(const FockState::Entry& entry) {
  return entry.diagonal() ? entry.value.real() : 0;
}

bool outside(const Ket::Entry& entry, Sizes sizes) {
  return entry.a >= sizes[0] || entry.b >= sizes[1];
}
bool outside(const FockState::Entry& entry, Sizes sizes) {
  return std::max(entry.a, entry.a_prime) >= sizes[0] ||
         std::max(entry.b, entry.b_prime) >= sizes[1];
}

/// Builds with growing sizes until the tails are known, then cuts back to the tolerance.
template <class State>
State within_tolerance(State (*build)(const Generator&, const Ladder&, Sizes),
                       const Gaussian& gaussian, const Ladder& ladder, double tolerance) {
  const Generator generator(gaussian);
  for (Sizes sizes = guessed_sizes(gaussian, ladder, tolerance);;) {
    State state = build(generator, ladder, sizes);
    std::array numbers{std::vector<double>(state.modes_a.sizes[0]),
                       std::vector<double>(state.modes_b.sizes[0])};
    for (const auto& entry : state.entries) {
      numbers[0][entry.a] += probability_of(entry);
      numbers[1][entry.b] += probability_of(entry);
    }
    const double total = std::accumulate(numbers[0].begin(), numbers[0].end(), 0.0);
    if (!std::isfinite(total)) throw TooLarge("the mean is too large for the Fock basis; lower it");
    if (total <= 0) {
      throw InputError(
          "there is no photon to subtract, so no state is left; give "
          "that side some squeezing, thermal photons or a mean in every draw");
    }
    Sizes kept{};
    double dropped = 0;
    bool settled = true;
    for (int side = 0; side < 2; ++side) {
      double tail = mass_beyond(numbers[side]);
      dropped += tail;
      if (tail > total * tolerance / 8) {
        sizes[side] += 2 + sizes[side] / 5;
        settled = false;
      }
      kept[side] = static_cast<int>(numbers[side].size());
      while ((tail += numbers[side][kept[side] - 1]) <= total * tolerance / 4) --kept[side];
    }
    if (!settled) continue;
    const double whole = total + dropped;
    std::erase_if(state.entries, [&](const auto& entry) {
      if (outside(entry, kept)) dropped += probability_of(entry);
      return outside(entry, kept);
    });
    const double scale = std::is_same_v<State, Ket> ? 1 / std::sqrt(whole) : 1 / whole;
    for (auto& entry : state.entries) entry.value *= scale;
    state.modes_a.sizes = {kept[0]};
    state.modes_b.sizes = {kept[1]};
    state.inexact = {dropped / whole, gaussian.uncertainty()};
    return state;
  }
}

}  // namespace

Ket gaussian_ket(const Gaussian& state, const Ladder& ladder, double tolerance) {
  return within_tolerance(unnormalised_ket, state, ladder, tolerance);
}

FockState gaussian_density(const Gaussian& state, const Ladder& ladder, double tolerance) {
  if (state.pure()) return density_of(gaussian_ket(state, ladder, tolerance));
  return within_tolerance(unnormalised_density, state, ladder, tolerance);
}

}  // namespace ptm
