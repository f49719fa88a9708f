#include "physics/noise/noise_grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>
#include <tuple>

#include "base/runtime/activity.hpp"
#include "physics/noise/quadrature.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr std::array node_counts{1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 34, 48, 64, 96, 128, 192};
/// A probe counts as smooth while each finer rule gains this factor, up to so many nodes.
constexpr double least_smooth_gain = 8;
constexpr int most_smooth_nodes = 13;
constexpr double least_target = 2e-13;
constexpr double unusable_error = 1e-4;
constexpr double hopeless_error = 0.1;
constexpr double negligible_weight = 1e-17;

double size_of(const std::vector<double>& values) {
  double largest = 0;
  for (const double value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

/// Two rules that both miss a narrow peak agree on nearly nothing. So where a mean is far below
/// the probe's size at one node, its change counts relative to itself.
double distance(std::vector<double> fine, const std::vector<double>& coarse, double at_one_node) {
  const double scale = at_one_node > 0 ? std::min(1.0, 100 * size_of(fine) / at_one_node) : 1;
  for (std::size_t i = 0; i < fine.size(); ++i) fine[i] -= coarse[i];
  return scale > 1e-9 ? size_of(fine) / scale : 1;
}

void add_product(NoiseGrid& grid, std::span<const Rule> rules, double weight,
                 std::vector<double>& z) {
  if (std::abs(weight) < negligible_weight) return;
  if (rules.empty()) {
    grid.z.insert(grid.z.end(), z.begin(), z.end());
    grid.weights.push_back(weight);
    return;
  }
  for (const Node& node : rules.front()) {
    z[z.size() - rules.size()] = node.z;
    add_product(grid, rules.subspan(1), weight * node.weight, z);
  }
}

double choose(int n, int k) {
  double ways = 1;
  for (int i = 1; i <= k; ++i) ways = ways * (n - k + i) / i;
  return ways;
}

class GridBuilder {
 public:
  GridBuilder(std::span<const Parameter> parameters, const Probe& probe, double target,
              Crowding crowding)
      : probe_(probe), target_(target) {
    std::vector<std::vector<Parameter>> users;
    for (const Parameter& parameter : parameters) {
      if (!parameter.noisy()) continue;
      const std::size_t axis =
          std::find(names_.begin(), names_.end(), parameter.draw) - names_.begin();
      if (axis == names_.size()) {
        names_.push_back(parameter.draw);
        users.emplace_back();
      }
      users[axis].push_back(parameter);
    }
    measures_ = {users.begin(), users.end()};
    crowded_.assign(measures_.size(), crowding == Crowding::always);
  }

  NoiseGrid build(double max_nodes) {
    if (names_.empty()) return {};
    std::vector<Rule> others;
    for (const NoiseMeasure& measure : measures_) others.push_back({{measure.typical(), 1}});
    std::vector<Rule> rules;
    double error = 0, nodes = 1;
    for (std::size_t axis = 0; axis < names_.size(); ++axis) {
      rules.push_back(converged_rule(axis, others, error));
      nodes *= static_cast<double>(rules.back().size());
    }
    if (error > hopeless_error) return {names_, {}, {}, error};
    if (nodes > max_nodes || (names_.size() > 4 && nodes > 5000)) return sparse(max_nodes);
    NoiseGrid grid = product(rules);
    grid.error = error;
    return grid;
  }

 private:
  [[nodiscard]] NoiseGrid product(std::span<const Rule> rules) const {
    NoiseGrid grid{names_, {}, {}};
    std::vector<double> z(names_.size());
    add_product(grid, rules, 1, z);
    return grid;
  }

  [[nodiscard]] std::vector<double> mean_of_probe(const NoiseGrid& grid) const {
    std::vector<double> mean;
    for (std::size_t node = 0; node < grid.size(); ++node) {
      interruption_point();
      const std::vector<double> values = probe_(grid.at(node));
      mean.resize(values.size());
      for (std::size_t i = 0; i < values.size(); ++i) mean[i] += grid.weights[node] * values[i];
    }
    return mean;
  }

  /// Starts again with crowded nodes if the probe is not smooth at the ends of the range.
  Rule converged_rule(std::size_t axis, const std::vector<Rule>& others, double& error) {
    auto [rule, change] = refined_rule(axis, others);
    if (change > target_ && !crowded_[axis] && measures_[axis].has_ends()) {
      crowded_[axis] = true;
      std::tie(rule, change) = refined_rule(axis, others);
    }
    error += change;
    return rule;
  }

  /// Returns the rule with its change to the next.
  [[nodiscard]] std::pair<Rule, double> refined_rule(std::size_t axis,
                                                     std::vector<Rule> rules) const {
    const bool may_crowd = measures_[axis].has_ends() && !crowded_[axis];
    Rule coarse;
    std::vector<double> coarse_mean;
    double change = infinity, at_one_node = 0;
    for (const int nodes : node_counts) {
      const double before = change;
      rules[axis] = measures_[axis].gauss(nodes, crowded_[axis]);
      const std::vector<double> mean = mean_of_probe(product(rules));
      if (coarse.empty()) {
        at_one_node = size_of(mean);
      } else {
        change = distance(mean, coarse_mean, at_one_node);
      }
      // One and two nodes can agree by accident, so the one-node rule has to meet a third.
      if (change <= target_ && nodes == 2) continue;
      if (change <= target_) break;
      if (may_crowd && nodes > 3 &&
          (change > before / least_smooth_gain || nodes > most_smooth_nodes))
        break;
      coarse = rules[axis];
      coarse_mean = mean;
    }
    return {coarse, change};
  }

  void add_sparse_terms(NoiseGrid& grid, const std::vector<std::vector<Rule>>& by_level,
                        std::vector<Rule>& rules, int left) const {
    const int axes = static_cast<int>(names_.size());
    if (static_cast<int>(rules.size()) == axes) {
      std::vector<double> z(axes);
      if (left < axes)
        add_product(grid, rules, (left % 2 == 0 ? 1 : -1) * choose(axes - 1, left), z);
      return;
    }
    for (int level = 0; level <= left; ++level) {
      rules.push_back(by_level[rules.size()][level]);
      add_sparse_terms(grid, by_level, rules, left - level);
      rules.pop_back();
    }
  }

  [[nodiscard]] NoiseGrid sparse(double max_nodes) const {
    const int axes = static_cast<int>(names_.size());
    // The lowest level is one node. A rule with several pieces enters from the next on.
    std::vector<std::vector<Rule>> by_level(axes, {Rule{{0, 1}}});
    NoiseGrid coarse{names_, std::vector<double>(axes), {1.0}, infinity};
    std::vector<double> coarse_mean = mean_of_probe(coarse);
    const double at_one_node = size_of(coarse_mean);
    for (int level = 1; choose(2 * axes + level, level) <= max_nodes && level < 64; ++level) {
      for (int axis = 0; axis < axes; ++axis) {
        by_level[axis].push_back(measures_[axis].gauss(level + 1, crowded_[axis]));
      }
      NoiseGrid grid{names_, {}, {}};
      std::vector<Rule> rules;
      add_sparse_terms(grid, by_level, rules, level);
      if (static_cast<double>(grid.size()) > max_nodes) break;
      const std::vector<double> mean = mean_of_probe(grid);
      const double change = distance(mean, coarse_mean, at_one_node);
      // The change is the coarser grid's error. The finer one's is smaller by the same ratio.
      grid.error = level > 2 ? change * std::min(1.0, 4 * change / coarse.error) : change;
      if (level > 1 && grid.error <= target_) return grid;
      coarse = std::move(grid);
      coarse.error = change;
      coarse_mean = mean;
    }
    return coarse;
  }

  const Probe& probe_;
  double target_;
  std::vector<std::uint64_t> names_;
  std::vector<NoiseMeasure> measures_;
  std::vector<bool> crowded_;  ///< as in `NoiseMeasure::gauss`, for each axis
};

}  // namespace

double expected_nodes(std::span<const Parameter> parameters) {
  // Noise of a few percent needs about five nodes a draw, or a sparse grid of level 4.
  constexpr int usual_nodes = 5, usual_level = 4, probes_per_draw = 20;
  std::set<std::uint64_t> names;
  for (const Parameter& parameter : parameters) {
    if (parameter.noisy()) names.insert(parameter.draw);
  }
  const int draws = static_cast<int>(names.size());
  return probes_per_draw * draws +
         std::min(std::pow(usual_nodes, draws), 2 * choose(2 * draws + usual_level, usual_level));
}

NoiseGrid noise_grid(std::span<const Parameter> parameters, const Probe& probe, double tolerance,
                     double max_nodes, Crowding crowding) {
  const double target = std::max(least_target, tolerance / 10);
  NoiseGrid grid = GridBuilder(parameters, probe, target, crowding).build(max_nodes);
  if (grid.error > std::max(unusable_error, tolerance)) {
    throw TooLarge(fmt::format(
        "the average over {} noisy parameters does not settle within {} nodes for each and {:.0f} "
        "in all (error "
        "{:.1g}); use less noise, fewer noisy parameters, or a larger `tolerance`",
        grid.names.size(), node_counts.back(), max_nodes, grid.error));
  }
  if (grid.error > 10 * std::max(tolerance, 10 * least_target)) {
    warn(fmt::format("the average over the noise is only good to about 1e{:.0f}",
                     std::ceil(std::log10(grid.error))));
  }
  return grid;
}

}  // namespace ptm
