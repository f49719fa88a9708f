#include "physics/sources/replicas.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>
#include <map>

#include "base/runtime/activity.hpp"
#include "physics/sources/gaussian_sums.hpp"
#include "physics/sources/mean_state.hpp"
#include "physics/states/transposed_blocks.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// A sum over the members of Gaussian ensembles is preferred to the Fock basis up to the first
/// number of terms. It serves up to the second where the Fock basis is too large.
constexpr double few_gaussian_terms = 3e4;
constexpr double max_gaussian_terms = 2e9;
constexpr Eigen::Index max_schmidt_size = 4200;

double rounding_error(double size) { return (8 + size) * epsilon; }

/// A negativity within what rounding and flaws can cause is reported as 0. A cutoff changes it in
/// first order of the dropped amplitude.
Bounded settled_negativity(double value, double size, Inexactness inexact) {
  const double spurious = size * rounding_error(0) + 2 * std::sqrt(size) * inexact.defect;
  return {value > spurious ? value : 0, spurious + 2 * std::sqrt(inexact.truncation)};
}

double power_sum(const std::vector<double>& values, std::size_t power) {
  double sum = 0;
  for (const double value : values) {
    double term = value;
    for (std::size_t i = 1; i < power; ++i) term *= value;
    sum += term;
  }
  return sum;
}

Replicas from_states(std::vector<FockState> states, std::vector<int> which, double visibility) {
  std::vector<FockState*> pointers;
  Inexactness worst;
  for (FockState& state : states) {
    pointers.push_back(&state);
    worst = {std::max(worst.truncation, state.inexact.truncation),
             std::max(worst.defect, state.inexact.defect)};
    const double scale = 1 / state.trace();
    for (FockState::Entry& entry : state.entries) {
      entry.value *= scale;
      if (state.modes_a.stray_photons(entry.a) + state.modes_b.stray_photons(entry.b) > 0)
        entry.value = 0;
      if (visibility == 1) continue;
      const int photons = state.modes_a.photons(entry.a) + state.modes_a.photons(entry.a_prime) +
                          state.modes_b.photons(entry.b) + state.modes_b.photons(entry.b_prime);
      entry.value *= std::pow(visibility, photons / 4.0);
    }
  }
  if (states.size() > 1) share_modes(pointers);
  const auto blocks = std::make_shared<const TransposedBlocks>(states);
  const auto spectrum = std::make_shared<std::vector<double>>();
  if (states.size() == 1) *spectrum = blocks->eigenvalues(0);

  Replicas replicas;
  replicas.trace = [blocks, spectrum, alike = states.size() == 1,
                    which = std::move(which)](std::span<const int> copies) -> Complex {
    if (alike) return power_sum(*spectrum, copies.size());
    std::vector<int> factors;
    for (const int copy : copies) factors.push_back(which[copy]);
    return blocks->trace(factors);
  };
  replicas.negativity = [blocks, spectrum, worst] {
    if (spectrum->empty()) *spectrum = blocks->eigenvalues(0);
    double negative = 0;
    for (const double value : *spectrum) negative -= std::min(0.0, value);
    return settled_negativity(negative, static_cast<double>(spectrum->size()), worst);
  };
  replicas.error = rounding_error(blocks->largest_block()) + worst.truncation + worst.defect;
  replicas.truncation = worst.truncation;
  return replicas;
}

std::vector<double> schmidt_coefficients(const Ket& ket) {
  std::map<int, Eigen::Index> rows, columns;
  for (const Ket::Entry& entry : ket.entries) {
    rows.emplace(entry.a, std::ssize(rows));
    columns.emplace(entry.b, std::ssize(columns));
  }
  std::vector<double> coefficients;
  if (rows.size() == ket.entries.size() && columns.size() == ket.entries.size()) {
    for (const Ket::Entry& entry : ket.entries) coefficients.push_back(std::abs(entry.value));
  } else if (std::ssize(rows) + std::ssize(columns) > max_schmidt_size) {
    throw TooLarge(
        fmt::format("the ket has {} + {} levels and the limit is {}; lower its photon "
                    "numbers, or raise `tolerance`",
                    rows.size(), columns.size(), max_schmidt_size));
  } else {
    Matrix matrix = Matrix::Zero(std::ssize(rows), std::ssize(columns));
    for (const Ket::Entry& entry : ket.entries)
      matrix(rows[entry.a], columns[entry.b]) = entry.value;
    const RealVector values = singular_values(matrix).cwiseMax(0);
    coefficients.assign(values.begin(), values.end());
  }
  const double norm = std::sqrt(power_sum(coefficients, 2));
  for (double& coefficient : coefficients) coefficient /= norm;
  return coefficients;
}

/// The partial transpose has the eigenvalues s_i^2 and +-s_i s_j.
Replicas from_ket(const Ket& ket) {
  const std::vector<double> schmidt = schmidt_coefficients(ket);
  const auto size = static_cast<double>(schmidt.size());
  double negative = 0, earlier = 0;
  for (const double coefficient : schmidt) {
    negative += coefficient * earlier;
    earlier += coefficient;
  }
  return {[schmidt](std::span<const int> copies) -> Complex {
            const std::size_t order = copies.size();
            return order % 2 == 1 ? power_sum(schmidt, 2 * order)
                                  : std::pow(power_sum(schmidt, order), 2);
          },
          [result = settled_negativity(negative, size * size, ket.inexact)] { return result; },
          rounding_error(size) + ket.inexact.truncation + ket.inexact.defect,
          ket.inexact.truncation};
}

Replicas from_fock_basis(const DistinctCopies& distinct, double visibility, double tolerance) {
  if (distinct.copies.size() == 1 && visibility == 1) {
    if (const auto ket = pure_ket(*distinct.copies.front(), tolerance)) return from_ket(*ket);
  }
  std::vector<FockState> states;
  states.reserve(distinct.copies.size());
  for (const Copy* copy : distinct.copies) states.push_back(mean_fock_state(*copy, tolerance));
  if (!states.front().modes_a.strays)
    return from_states(std::move(states), distinct.which, visibility);
  FockState whole = states.front();
  whole.modes_a.strays = whole.modes_b.strays = false;
  Replicas replicas = from_states(std::move(states), distinct.which, visibility);
  replicas.negativity = [whole = std::move(whole)] {
    return from_states({whole}, {0}, 1).negativity();
  };
  return replicas;
}

Replicas from_coherent_states(const DistinctCopies& distinct, double tolerance) {
  std::vector<CoherentMixture> mixtures;
  double error = 0;
  for (const Copy* copy : distinct.copies) {
    Ensemble<CoherentPair> ensemble = coherent_ensemble(*copy, tolerance);
    error = std::max(error, ensemble.error);
    mixtures.push_back(std::move(ensemble.members));
  }
  std::vector<FockState> states = in_common_span(mixtures);
  for (FockState& state : states) state.inexact.defect += error;
  return from_states(std::move(states), distinct.which, 1);
}

Replicas from_gaussians(const DistinctCopies& distinct, double tolerance) {
  std::vector<Ensemble<Gaussian>> ensembles;
  Replicas replicas;
  for (const Copy* copy : distinct.copies) {
    Ensemble<Gaussian>& ensemble = ensembles.emplace_back(gaussian_ensemble(*copy, tolerance));
    double error = ensemble.error;
    for (auto& [weight, member] : ensemble.members) {
      if (ensemble.members.size() > 1) member.rounding = epsilon;  // such sums are taken in double
      error += std::abs(weight) * member.uncertainty();
      member = member.transposed();
    }
    replicas.error = std::max(replicas.error, error);
  }
  double terms = 1;
  for (const int which : distinct.which)
    terms *= static_cast<double>(ensembles[which].members.size());
  if (terms > few_gaussian_terms) {
    try {
      return from_fock_basis(distinct, 1, tolerance);
    } catch (const TooLarge&) {
      if (terms > max_gaussian_terms) {
        throw TooLarge(
            fmt::format("this noisy Gaussian state is too large for the Fock basis, and its closed "
                        "form has {:.2g} terms "
                        "where the limit is {:.0g}; use fewer noisy parameters or lower orders, "
                        "noise for each run, or a larger `tolerance`",
                        terms, max_gaussian_terms));
      }
    }
  }

  const Gaussian first = ensembles.front().members.front().second;
  if (ensembles.front().members.size() == 1) {
    replicas.negativity = [first] { return gaussian_negativity(first); };
  } else {
    replicas.negativity = [copy = *distinct.copies.front(), tolerance]() -> std::optional<Bounded> {
      try {
        return from_states({mean_fock_state(copy, tolerance)}, {0}, 1).negativity();
      } catch (const TooLarge&) {
        note("the negativity is left empty: this mixture is too large for the Fock basis");
        return {};
      }
    };
  }
  replicas.gaussian = terms == 1 && ensembles.size() == 1;
  if (replicas.gaussian) {
    replicas.trace = [nu = first.symplectic_eigenvalues()](std::span<const int> copies) -> Complex {
      return gaussian_moment(nu, static_cast<int>(copies.size()));
    };
    return replicas;
  }
  replicas.error += tolerance / 10 * (terms > 1 ? 1 : 0);
  replicas.trace = [ensembles = std::move(ensembles), which = distinct.which,
                    tolerance](std::span<const int> copies) {
    std::vector<const Ensemble<Gaussian>*> factors;
    for (const int copy : copies) factors.push_back(&ensembles[which[copy]]);
    return ensemble_trace(factors, tolerance / 10);
  };
  return replicas;
}

}  // namespace

Replicas make_replicas(const Source& source, int copies, double visibility, double tolerance) {
  assert(source.shared_noise(copies).empty() && visibility >= 0 && visibility <= 1);
  const DistinctCopies distinct(source, copies);
  ClosedForm form = visibility == 1 ? distinct.copies.front()->closed_form() : ClosedForm::none;
  for (std::size_t i = 1; i < distinct.copies.size(); ++i) {
    if (distinct.copies[i]->closed_form() != form) form = ClosedForm::none;
  }
  if (form == ClosedForm::gaussian) return from_gaussians(distinct, tolerance);
  if (form == ClosedForm::coherent) return from_coherent_states(distinct, tolerance);
  return from_fock_basis(distinct, visibility, tolerance);
}

}  // namespace ptm
