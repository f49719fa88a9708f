#include "physics/channels/loss.hpp"

#include <cassert>
#include <cmath>

#include "physics/channels/damping.hpp"
#include "physics/noise/noise_grid.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

double transmission_of(double decibels) { return std::pow(10.0, -decibels / 10); }

}  // namespace

LossChannel::LossChannel(const Loss& loss) {
  using namespace loss_arguments;
  tau = {tau_a.parameter(loss.tau_a), tau_b.parameter(loss.tau_b)};
  thermal = {thermal_a.parameter(loss.thermal_a), thermal_b.parameter(loss.thermal_b)};
  for (int side = 0; side < 2; ++side) {
    const std::optional<Noisy>& given = side == 0 ? loss.db_a : loss.db_b;
    if (!given) continue;
    const Argument& argument = side == 0 ? db_a : db_b;
    if (!tau[side].always(1))
      throw ArgumentError(std::string(argument.name),
                          "the side has a transmission too; give only one of them");
    const Parameter decibels = argument.parameter(*given);
    in_decibels[side] = decibels.noisy();
    tau[side] =
        decibels.noisy() ? decibels : Parameter{transmission_of(decibels.value), unit_interval};
  }
}

void LossChannel::for_each_parameter(const ParameterVisitor& visit) {
  for (Parameter& parameter : tau) visit(parameter);
  for (Parameter& parameter : thermal) visit(parameter);
}

double LossChannel::transmission(int side, const Draws& draws) const {
  return in_decibels[side] ? transmission_of(draws.value(tau[side])) : draws.value(tau[side]);
}

void LossChannel::centre_at(int side, double transmission) {
  Parameter& own = tau[side];
  own = own.centred_at(in_decibels[side] ? std::min(own.range.high, -10 * std::log10(transmission))
                                         : transmission);
}

void LossChannel::attenuate(std::array<double, 2> transmission) {
  assert(plain());
  for (int side = 0; side < 2; ++side) {
    tau[side].value *= transmission[side];
    tau[side].sigma *= transmission[side];
    if (tau[side].noisy()) tau[side].range.high *= transmission[side];
  }
}

std::optional<ModeMap> LossChannel::mode_map(int side, const Draws& draws) const {
  const double kept = transmission(side, draws);
  return ModeMap{std::sqrt(kept), (1 - kept) * draws.value(thermal[side])};
}

void LossChannel::transform(StateForm& state, const Draws& draws) const {
  const double tau_a = transmission(0, draws), tau_b = transmission(1, draws);
  if (const auto* gaussian = std::get_if<Gaussian>(&state)) {
    state = gaussian->after_loss(tau_a, tau_b)
                .with_added(
                    {(1 - tau_a) * draws.value(thermal[0]), (1 - tau_b) * draws.value(thermal[1])});
  } else {
    state = std::get<CoherentPair>(state).after_loss(tau_a, tau_b);
  }
}

/// Thermal loss is a pure loss and then an amplifier. Only the modes that interfere are filled.
FockState LossChannel::apply_drawn(FockState state, int side, const Draws& draws,
                                   double tolerance) const {
  const double kept = transmission(side, draws), gain = 1 + (1 - kept) * draws.value(thermal[side]);
  const Modes modes = side == 0 ? state.modes_a : state.modes_b;
  for (std::size_t mode = 0; mode < modes.sizes.size(); ++mode) {
    const double own_gain = mode < modes.interfering() ? gain : 1;
    lose_in_mode(state, side, mode, {kept / own_gain, unit_interval});
    if (own_gain > 1)
      amplify_mode(state, side, mode, own_gain,
                   tolerance / 4 / static_cast<double>(modes.sizes.size()));
  }
  state.sort();
  return state;
}

FockState LossChannel::apply_averaged(const FockState& state, int side, const Draws& draws,
                                      double tolerance) const {
  const std::array open{draws.fix(tau[side]), draws.fix(thermal[side])};
  LossChannel rest = *this;
  rest.tau[side] = open[0];
  rest.thermal[side] = open[1];
  // The probe is what becomes of each photon number: the probabilities to keep it and to empty it.
  const std::vector<double> numbers = state.photon_numbers(side);
  const Probe probe = [&](const Draws& node) {
    const double kept = rest.transmission(side, node), gain = 1 + (1 - kept) * node.value(open[1]);
    std::vector<double> sums(4);
    for (int photons = 0; photons < std::ssize(numbers); ++photons) {
      const double amplitude = std::sqrt(numbers[photons]) / gain;
      sums[0] += amplitude * std::pow(std::sqrt(kept) / gain, photons);
      sums[1] += numbers[photons] / gain * std::pow(1 - kept / gain, photons);
      sums[2] += numbers[photons] / gain * std::pow(kept / gain / gain, photons);
    }
    for (int added = 1; added <= 8; ++added)
      sums[3] += scrambled_weight(added) * std::pow(1 - 1 / gain, added) / gain;
    return sums;
  };
  const NoiseGrid grid = noise_grid(open, probe, tolerance);
  FockState mean;
  for (std::size_t node = 0; node < grid.size(); ++node) {
    const double share = std::abs(grid.weights[node]) * static_cast<double>(grid.size());
    mean.add(grid.weights[node],
             rest.apply_drawn(state, side, grid.at(node), std::min(0.1, tolerance / share)));
  }
  mean.inexact.defect += grid.error;
  return mean;
}

FockState LossChannel::apply(FockState state, const Draws& draws, double tolerance) const {
  if (!plain())
    return apply_averaged(apply_averaged(state, 0, draws, tolerance), 1, draws, tolerance);
  bool changed = false;
  for (int side = 0; side < 2; ++side) {
    const Parameter own = draws.fix(tau[side]);
    if (own.always(1)) continue;
    const std::size_t modes = (side == 0 ? state.modes_a : state.modes_b).sizes.size();
    assert(modes == 1 || !own.noisy());
    for (std::size_t mode = 0; mode < modes; ++mode) lose_in_mode(state, side, mode, own);
    changed = true;
  }
  if (changed) state.sort();
  return state;
}

}  // namespace ptm
