#include "physics/criteria/standard_criteria.hpp"

#include <numbers>

#include "base/runtime/activity.hpp"
#include "physics/criteria/entropic.hpp"
#include "physics/criteria/mode_moments.hpp"
#include "physics/criteria/phase_search.hpp"
#include "physics/sources/mean_state.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

enum StandardIndex { simon, duan, mancini, shchukin_vogel, walborn, husimi, majorization };

/// The least determinant, over Bob's phase, of `extra` plus the covariance of (x_A + x_B, p_A -
/// p_B) / sqrt(2). The common phase turns that pair onto its principal axes.
double least_determinant(const Gaussian& transposed, double extra) {
  const auto determinant = [&, &g = transposed.covariance](double angle) {
    const long double c = std::cos(static_cast<long double>(angle)),
                      s = std::sin(static_cast<long double>(angle));
    const std::array<std::array<long double, 4>, 2> sum{{{1, 0, c, s}, {0, 1, -s, c}}};
    const auto entry = [&](int first, int second) {
      long double total = first == second ? extra : 0;
      for (int i = 0; i < 4; ++i) {
        for (int j = 0; j < 4; ++j) total += sum[first][i] * g[i][j] * sum[second][j] / 2;
      }
      return total;
    };
    return static_cast<double>(entry(0, 0) * entry(1, 1) - entry(0, 1) * entry(0, 1));
  };
  return determinant(best_angle(determinant, 2 * std::numbers::pi, 48, 26));
}

void add_second_moments(const Gaussian& state, StandardWitnesses& witnesses) {
  const auto& g = state.covariance;
  const auto half_trace = (g[0][0] + g[1][1] + g[2][2] + g[3][3]) / 2;
  const double error =
      4 * state.uncertainty() * (state.flaw > 0 ? static_cast<double>(half_trace) : 1);
  witnesses[simon] = {state.transposed().symplectic_eigenvalues()[0] - 1, error};
  witnesses[duan] = {
      static_cast<double>(half_trace - std::hypot(g[0][2] - g[1][3], g[0][3] + g[1][2]) - 2),
      error};
  witnesses[mancini] = {least_determinant(state.transposed(), 0) - 1, error};
}

StandardWitnesses of_gaussian(const Gaussian& state, int order) {
  StandardWitnesses witnesses;
  add_second_moments(state, witnesses);
  witnesses[shchukin_vogel] = shchukin_vogel_witness(ModeMoments(state, 2 * order), order);
  const double error = 4 * state.uncertainty();
  witnesses[walborn] = {std::log(least_determinant(state.transposed(), 0)) / 2, error};
  // Every Renyi entropy of a Gaussian differs from the vacuum's by the same amount.
  witnesses[husimi] =
      witnesses[majorization] = {std::log(least_determinant(state.transposed(), 1) / 4) / 2, error};
  return witnesses;
}

}  // namespace

StandardWitnesses standard_witnesses(const Copy& copy, int shchukin_vogel_order, double tolerance) {
  if (copy.closed_form() == ClosedForm::gaussian) {
    const Ensemble<Gaussian> ensemble = gaussian_ensemble(copy, tolerance);
    if (ensemble.members.size() == 1)
      return of_gaussian(ensemble.members[0].second, shchukin_vogel_order);
  }
  StandardWitnesses witnesses;
  try {
    // Moments weigh the tail, so it is cut later than for the traces.
    const FockState state = without_strays(mean_fock_state(copy, tolerance, tolerance / 100));
    if (!state.single_mode()) {
      note("the standard criteria are left empty: they are defined for one mode a side");
      return witnesses;
    }
    const ModeMoments moments(state, 2 * shchukin_vogel_order);
    add_second_moments(moments.second_moments(), witnesses);
    witnesses[shchukin_vogel] = shchukin_vogel_witness(moments, shchukin_vogel_order);
    const EntropicWitnesses entropic = entropic_witnesses(state);
    witnesses[walborn] = entropic.homodyne;
    witnesses[husimi] = entropic.husimi;
    witnesses[majorization] = entropic.majorization;
  } catch (const TooLarge&) {
    note(
        "some standard criteria are left empty: they need the Fock basis, and the state has too "
        "many photons for it");
  }
  return witnesses;
}

}  // namespace ptm
