#include "physics/sources/mode_maps.hpp"

#include <fmt/format.h>

#include <cmath>

#include "base/math/digest.hpp"

namespace ptm {
namespace {

/// Each channel's draws are this far from the next one's, which is more than any number of copies.
constexpr std::uint64_t offsets_per_channel = 32;
/// The quadrature reaches no further, in standard deviations.
constexpr double farthest_draw = 8.1;

std::uint64_t offset_of(int index, std::size_t channel) {
  return index + offsets_per_channel * (channel + 1);
}

std::optional<ModeMap> mode_map(const Copy& copy, int index, int side, const Draws& draws) {
  ModeMap whole;
  for (std::size_t i = 0; i <= copy.channels.size(); ++i) {
    const Channel& channel = i < copy.channels.size() ? *copy.channels[i] : copy.loss;
    const std::optional<ModeMap> next =
        channel.mode_map(side, draws.offset_by(offset_of(index, i)));
    if (!next) return {};
    whole = whole.then(*next);
  }
  return whole;
}

}  // namespace

std::optional<ModeMap> nominal_mode_map(const Copy& copy, int side) {
  return mode_map(copy, 0, side, {});
}

SideMaps::SideMaps(std::vector<Copy> copies, int side, std::span<const int> phase_sides)
    : copies_(std::move(copies)), side_(side) {
  const Eigen::Index count = std::ssize(copies_);
  RealVector variances = RealVector::Zero(count);
  for (int index = 0; index < count; ++index) {
    const std::vector<const Channel*> path = copies_[index].path();
    for (std::size_t i = 0; i < path.size(); ++i) {
      for (const int phase_side : phase_sides)
        variances(index) += path[i]->phase_variance(phase_side);
      for (Parameter parameter : path[i]->mode_map_noise(side)) {
        parameter.draw += offset_of(index, i);
        if (parameter.noisy()) noise_.push_back(parameter);
      }
    }
  }
  phases_.setZero(count, 0);
  if (variances.isZero(0)) return;
  // Only differences count, which saves a draw. These are their principal components.
  RealMatrix covariance = RealMatrix::Constant(count - 1, count - 1, variances(0));
  covariance.diagonal() += variances.tail(count - 1);
  const auto [values, vectors] = symmetric_eigensystem(covariance);
  phases_.setZero(count, count - 1);
  phases_.bottomRows(count - 1) = vectors * values.cwiseMax(0).cwiseSqrt().asDiagonal();
  for (Eigen::Index draw = 0; draw < count - 1; ++draw)
    noise_.insert(noise_.begin(),
                  {.sigma = 1, .draw = digest(fmt::format("phase {} {}", side, draw)).low});
}

std::vector<ModeMap> SideMaps::at(const Draws& draws) const {
  std::vector<ModeMap> maps;
  maps.reserve(copies_.size());
  for (int index = 0; index < std::ssize(copies_); ++index) {
    double phase = 0;
    for (Eigen::Index draw = 0; draw < phases_.cols(); ++draw)
      phase += phases_(index, draw) * draws.value(noise_[draw]);
    maps.push_back(mode_map(copies_[index], index, side_, draws)
                       .value_or(ModeMap())
                       .then({std::polar(1.0, phase)}));
  }
  return maps;
}

ModeMap brightest_mode_map(const Copy& copy, int side) {
  ModeMap whole;
  for (const Channel* channel : copy.path()) {
    std::vector<std::uint64_t> names;
    for (const Parameter& parameter : channel->mode_map_noise(side)) {
      if (parameter.noisy()) names.push_back(parameter.draw);
    }
    std::vector<double> z(names.size());
    ModeMap most{0};
    for (unsigned corner = 0; corner < 1U << names.size(); ++corner) {
      for (std::size_t i = 0; i < z.size(); ++i)
        z[i] = (corner >> i & 1) != 0 ? farthest_draw : -farthest_draw;
      const ModeMap map = channel->mode_map(side, {names, z}).value_or(ModeMap());
      most = {std::max(most.gain.real(), std::abs(map.gain)), std::max(most.added, map.added)};
    }
    whole = whole.then(most);
  }
  return whole;
}

double Brightness::log_generating(double x) const {
  return x * thermal < 1 ? x * coherent / (1 - x * thermal) - std::log1p(-x * thermal) : infinity;
}

Brightness brightness_of(const StateForm& form, int side) {
  if (const auto* pair = std::get_if<CoherentPair>(&form)) {
    const auto [centre, half] = pair->basis(side);
    return {std::max(std::norm(centre + half), std::norm(centre - half))};
  }
  const Gaussian* gaussian = gaussian_of(form);
  if (gaussian == nullptr) return {};
  const auto& g = gaussian->covariance;
  const int x = 2 * side, p = x + 1;
  const auto widest = (g[x][x] + g[p][p]) / 2 + std::hypot((g[x][x] - g[p][p]) / 2, g[x][p]);
  Brightness light{std::norm(Complex(gaussian->mean[x], gaussian->mean[p])) / 2,
                   std::max(0.0, static_cast<double>(widest - 1) / 2)};
  // Each photon that is added or subtracted brings about as many again as thermal light has.
  const Ladder ladder = ladder_of(form);
  light.coherent += ladder.add[side] + light.thermal * (ladder.add[0] + ladder.add[1] +
                                                        ladder.subtract[0] + ladder.subtract[1]);
  return light;
}

}  // namespace ptm
