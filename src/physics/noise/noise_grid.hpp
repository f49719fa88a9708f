#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "physics/noise/parameter.hpp"

namespace ptm {

/// A quadrature rule over several draws. Without noise it has one node.
struct NoiseGrid {
  std::vector<std::uint64_t> names;
  std::vector<double> z;             ///< node by node
  std::vector<double> weights{1.0};  ///< some are negative in a sparse grid
  double error = 0;                  ///< the estimated error in the mean of the probe

  [[nodiscard]] std::size_t size() const { return weights.size(); }
  [[nodiscard]] Draws at(std::size_t node) const {
    return {names, std::span(z).subspan(node * names.size(), names.size())};
  }
};

/// A few numbers that depend on the draws as strongly as what is to be averaged.
using Probe = std::function<std::vector<double>(const Draws&)>;

inline constexpr double max_noise_nodes = 300'000;

/// Where the nodes of a rule crowd at the ends of a parameter's range. Crowding follows a square
/// root there, but takes several times the nodes. Tables of patterns, and the states behind them,
/// have it always: a seed's draws depend on how their rounding orders equally likely patterns.
enum class Crowding { always, where_needed };

/// A grid over the draws of the noisy ones among `parameters`, refined until the mean of `probe`
/// is good to a tenth of `tolerance`. Many draws get a sparse (Smolyak) grid. It warns where it
/// falls short, and throws `TooLarge` where it falls far short within `max_nodes`.
NoiseGrid noise_grid(std::span<const Parameter> parameters, const Probe& probe, double tolerance,
                     double max_nodes = max_noise_nodes, Crowding crowding = Crowding::always);

/// A guess, before any grid is built, at how often a function is evaluated for its average.
double expected_nodes(std::span<const Parameter> parameters);

}  // namespace ptm
