#include "physics/channels/phase_diffusion.hpp"

#include <cmath>

#include "base/math/digest.hpp"
#include "physics/noise/quadrature.hpp"

namespace ptm {
namespace {

/// A side's phase in units of its standard deviation.
const Parameter& unit_phase(int side) {
  static const std::array phases{Parameter{.sigma = 1, .draw = digest("Alice's phase").low},
                                 Parameter{.sigma = 1, .draw = digest("Bob's phase").low}};
  return phases[side];
}

/// What is left of a coherence between photon numbers that differ by 0, 1, 2 and so on.
std::vector<double> coherences(const Parameter& sigma, const Modes& modes) {
  std::vector<double> factors(modes.photons(modes.dimension() - 1) + 1);
  for (const Node& node : fine_rule(sigma, 0.5 / static_cast<double>(factors.size()))) {
    for (int gap = 0; gap < std::ssize(factors); ++gap)
      factors[gap] += node.weight * std::exp(-std::pow(sigma.at(node.z) * gap, 2) / 2);
  }
  factors.front() = 1;
  return factors;
}

}  // namespace

PhaseChannel::PhaseChannel(const PhaseDiffusion& diffusion)
    : sigma_{phase_arguments::sigma_a.parameter(diffusion.phase_sigma_a),
             phase_arguments::sigma_b.parameter(diffusion.phase_sigma_b)} {}

void PhaseChannel::for_each_parameter(const ParameterVisitor& visit) {
  for (Parameter& parameter : sigma_) visit(parameter);
}

FockState PhaseChannel::apply(FockState state, const Draws& draws, double /*tolerance*/) const {
  const std::vector<double> at_alice = coherences(draws.fix(sigma_[0]), state.modes_a),
                            at_bob = coherences(draws.fix(sigma_[1]), state.modes_b);
  for (auto& [a, b, a_prime, b_prime, value] : state.entries) {
    value *= at_alice[std::abs(state.modes_a.photons(a) - state.modes_a.photons(a_prime))] *
             at_bob[std::abs(state.modes_b.photons(b) - state.modes_b.photons(b_prime))];
  }
  std::erase_if(state.entries, [](const FockState::Entry& entry) { return entry.value == 0.0; });
  return state;
}

std::optional<ModeMap> PhaseChannel::mode_map(int side, const Draws& draws) const {
  if (!sigma_[side].noisy()) return ModeMap();
  return ModeMap{std::polar(1.0, draws.value(sigma_[side]) * draws.value(unit_phase(side)))};
}

std::vector<Parameter> PhaseChannel::mode_map_noise(int side) const {
  if (!sigma_[side].noisy()) return {};
  return {sigma_[side], unit_phase(side)};
}

}  // namespace ptm
