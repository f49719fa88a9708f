#include "physics/sources/mean_state.hpp"

#include <algorithm>
#include <cassert>

#include "base/runtime/activity.hpp"
#include "physics/noise/noise_grid.hpp"

namespace ptm {
namespace {

double overlap(const Gaussian& left, const Gaussian& right) {
  return gaussian_trace(std::array{&left, &right}).real();
}

template <class State>
Ensemble<State> ensemble_of(const Copy& copy, double tolerance) {
  using Members = std::vector<std::pair<double, State>>;
  const std::vector<const Channel*> path = copy.path();
  const auto add_members = [&](Members& members, double weight, const Draws& draws) {
    for (Component& component : copy.family->components(draws)) {
      for (const Channel* channel : path) channel->transform(component.form, draws);
      members.emplace_back(weight * component.weight, std::get<State>(component.form));
    }
  };
  // The probe is the overlap with the nominal state and with the first state that it is shown.
  std::vector<Members> references;
  const Probe probe = [&](const Draws& draws) {
    Members members;
    add_members(members, 1, draws);
    if (references.empty()) {
      references = {members, {}};
      add_members(references[1], 1, {});
    }
    std::vector<double> overlaps;
    for (const Members& reference : references) {
      overlaps.push_back(0);
      for (const auto& [weight, state] : members) {
        for (const auto& [other_weight, other] : reference) {
          overlaps.back() += weight * other_weight * overlap(state, other);
        }
      }
    }
    return overlaps;
  };
  const NoiseGrid grid = noise_grid(copy.noise(), probe, tolerance);
  Ensemble<State> ensemble{.error = grid.error};
  for (std::size_t node = 0; node < grid.size(); ++node) {
    add_members(ensemble.members, grid.weights[node], grid.at(node));
  }
  return ensemble;
}

bool has_several_modes(const StateForm& form) {
  if (const auto* ket = std::get_if<std::shared_ptr<const Ket>>(&form)) {
    return (*ket)->modes_a.sizes.size() + (*ket)->modes_b.sizes.size() > 2;
  }
  const auto* state = std::get_if<std::shared_ptr<const FockState>>(&form);
  return state != nullptr && !(*state)->single_mode();
}

std::vector<double> fingerprint(const FockState& state, std::array<int, 2> window) {
  std::vector<double> sums(2);
  for (const FockState::Entry& entry : state.entries) {
    if (std::max(entry.a, entry.a_prime) >= window[0]) continue;
    if (std::max(entry.b, entry.b_prime) >= window[1]) continue;
    std::uint64_t key = 0;
    for (const int index : {entry.a, entry.b, entry.a_prime, entry.b_prime})
      key = key * 65521 + index;
    sums[0] += scrambled_weight(key) * entry.value.real();
    sums[1] += scrambled_weight(~key) * (entry.value.real() + entry.value.imag());
  }
  return sums;
}

/// The mean over the noise of a state and of these channels.
FockState averaged_state(const Copy& copy, std::span<const Channel* const> at_nodes,
                         std::span<const Parameter> noise, double tolerance, double dropped) {
  const auto add_node = [&](FockState& sum, double weight, const Draws& draws, double allowed) {
    for (const Component& component : copy.family->components(draws))
      sum.add(weight * component.weight, sent_through(component.form, at_nodes, draws, allowed));
  };
  // The probe sees only entries well inside the first state's cutoffs. A cutoff that moves from
  // node to node then makes no steps in it.
  std::optional<std::array<int, 2>> window;
  const Probe probe = [&](const Draws& draws) {
    FockState state;
    if (!window) {
      add_node(state, 1, draws, 1e-5);
      window = {std::max(4, state.modes_a.dimension()), std::max(4, state.modes_b.dimension())};
      state = {};
    }
    add_node(state, 1, draws, tolerance / 100);
    return fingerprint(state, *window);
  };
  const NoiseGrid grid = noise_grid(noise, probe, tolerance);
  FockState mean;
  for (std::size_t node = 0; node < grid.size(); ++node) {
    interruption_point();
    // Every node may drop the same share, so the far ones, which are large, are cut harder.
    const double share = std::abs(grid.weights[node]) * static_cast<double>(grid.size());
    add_node(mean, grid.weights[node], grid.at(node), std::min(0.1, dropped / share));
  }
  mean.inexact.defect += grid.error;
  return mean;
}

/// The mean over the state's own noise. An average over the shared noise of the channels asks for
/// the same one at each of its nodes, so each thread keeps its last.
FockState averaged_source(const Copy& copy, double tolerance, double dropped) {
  constexpr std::size_t most_kept_entries = 1 << 14;
  static thread_local struct {
    std::weak_ptr<const Family> family;
    std::pair<double, double> precision;
    FockState state;
  } last;
  const std::pair precision(tolerance, dropped);
  if (last.precision == precision && last.family.lock() == copy.family.identity())
    return last.state;
  FockState state = averaged_state(copy, {}, copy.family.noise(), tolerance, dropped);
  // One that has missed its tolerance comes with a warning, which each command must get.
  if (state.entries.size() <= most_kept_entries &&
      state.inexact.defect <= 10 * std::max(tolerance, 1e-12))
    last = {copy.family.identity(), precision, state};
  return state;
}

}  // namespace

Ensemble<Gaussian> gaussian_ensemble(const Copy& copy, double tolerance) {
  assert(copy.closed_form() == ClosedForm::gaussian);
  return ensemble_of<Gaussian>(copy, tolerance);
}

Ensemble<CoherentPair> coherent_ensemble(const Copy& copy, double tolerance) {
  assert(copy.closed_form() == ClosedForm::coherent);
  return ensemble_of<CoherentPair>(copy, tolerance);
}

std::optional<Ket> pure_ket(const Copy& copy, double tolerance) {
  if (!copy.untouched() || !copy.family.noise().empty() || copy.family->emits_strays()) return {};
  const std::vector<Component> components = copy.family->components({});
  if (components.size() > 1) return {};
  const StateForm& form = components.front().form;
  if (const auto* ket = std::get_if<std::shared_ptr<const Ket>>(&form)) return **ket;
  const Gaussian* gaussian = gaussian_of(form);
  if (gaussian == nullptr || !gaussian->pure()) return {};
  return gaussian_ket(*gaussian, ladder_of(form), tolerance);
}

FockState mean_fock_state(const Copy& copy, double tolerance, double dropped) {
  // Channels are linear, so they can follow the average, once, and average their own noise. Closed
  // forms take fixed ones more cheaply themselves, and the modes of one side share their draw.
  const std::vector<Parameter> noise = copy.noise();
  const std::vector<Parameter>& state_noise = copy.family.noise();
  const bool channels_at_nodes =
      noise.size() > state_noise.size()
          ? has_several_modes(copy.family->components({}).front().form)
          : state_noise.empty() || copy.family->closed_form() != ClosedForm::none;
  const std::vector<const Channel*> path = copy.path();
  const auto at_nodes = std::span(path).first(channels_at_nodes ? path.size() : 0);
  FockState mean = channels_at_nodes || state_noise.empty()
                       ? averaged_state(copy, at_nodes, channels_at_nodes ? noise : state_noise,
                                        tolerance, dropped)
                       : averaged_source(copy, tolerance, dropped);
  for (const Channel* channel : std::span(path).subspan(at_nodes.size()))
    mean = channel->apply(std::move(mean), {}, dropped);
  return mean;
}

}  // namespace ptm
