#include "physics/optics/output_distribution.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "base/runtime/activity.hpp"
#include "physics/optics/counting.hpp"
#include "physics/optics/fock_copies.hpp"
#include "physics/optics/patterns.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// Of each circuit of the randomised protocol. All four together then take about 4 GB.
constexpr double max_randomized_patterns = 3e7;

void check_randomized_patterns(double patterns) {
  if (patterns <= max_randomized_patterns) return;
  throw TooLarge(fmt::format(
      "the randomised protocol needs the patterns at all six ports: an estimated {:.2g} for each "
      "circuit, and the limit is {:.0e}. Lower the state's photon numbers, or raise `tolerance`",
      patterns, max_randomized_patterns));
}

std::vector<int> in_lexicographic_order(const Patterns& patterns) {
  std::vector<int> order(patterns.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](int left, int right) {
    const auto a = patterns.counts(left), b = patterns.counts(right);
    return std::lexicographical_compare(a.begin(), a.end(), b.begin(), b.end());
  });
  return order;
}

/// Fills in a distribution that has its order and ports.
void list_patterns(const Counts& table, OutputDistribution& distribution) {
  const auto ports = static_cast<int>(distribution.width() / 2);
  const Patterns alice(ports, table.cuts[0]), bob(ports, table.cuts[1]);
  RealVector at_alice = RealVector::Zero(alice.size());
  std::vector<Eigen::Index> lengths;
  for (Eigen::Index b = 0; b < bob.size(); ++b) {
    lengths.push_back(filled_length(table.probabilities, b));
    at_alice.head(lengths[b]) += table.probabilities.col(b).head(lengths[b]);
  }
  std::vector<std::vector<std::pair<int, double>>> rows(alice.size());
  for (const int b : in_lexicographic_order(bob)) {
    interruption_point();
    const auto column = table.probabilities.col(b).head(lengths[b]);
    const double at_bob = column.sum();
    for (Eigen::Index a = 0; a < column.size(); ++a) {
      // Less than this is what rounding leaves of a pattern that interference forbids.
      if (column(a) > 1e-22 + 8 * epsilon * std::abs(std::min(at_alice(a), at_bob)))
        rows[a].emplace_back(b, column(a));
    }
  }
  long double total = 0;
  for (const int a : in_lexicographic_order(alice)) {
    for (const auto& [b, probability] : rows[a]) {
      for (const int count : alice.counts(a))
        distribution.counts.push_back(static_cast<std::int16_t>(count));
      for (const int count : bob.counts(b))
        distribution.counts.push_back(static_cast<std::int16_t>(count));
      distribution.probabilities.push_back(probability);
      total += probability;
    }
  }
  distribution.error = table.error;
  distribution.truncation = 1 - total > 1e-14 ? 1 - static_cast<double>(total) : 0;
}

}  // namespace

OutputDistribution distribution_of(const Experiment& experiment, int order, Ports ports) {
  OutputDistribution distribution{.order = order, .ports = ports};
  list_patterns(counts_of(experiment, order, {}, ports), distribution);
  if (experiment.apparatus.has_response(order, ports))
    report_beyond_response(distribution.truncation, experiment.tolerance);
  return distribution;
}

bool has_few_randomized_patterns(const Experiment& experiment) {
  // Up to three photons in a copy.
  constexpr double few = 5e4;
  std::array<int, 2> cuts = rough_cuts(DistinctCopies(experiment.source, 3), experiment.tolerance);
  // Those cuts leave out states that are given in the Fock basis.
  for (int copy = 0; copy < 3; ++copy) {
    std::array<int, 2> most{};
    const auto raise = [&](const auto& state) {
      for (int side = 0; side < 2; ++side) {
        const std::vector<int>& sizes = (side == 0 ? state.modes_a : state.modes_b).sizes;
        most[side] = std::max(
            most[side], std::reduce(sizes.begin(), sizes.end()) - static_cast<int>(sizes.size()));
      }
    };
    for (const auto& [weight, form] : experiment.source.copy(copy).family->components({})) {
      if (const auto* ket = std::get_if<std::shared_ptr<const Ket>>(&form)) raise(**ket);
      if (const auto* matrix = std::get_if<std::shared_ptr<const FockState>>(&form))
        raise(**matrix);
    }
    cuts = {cuts[0] + most[0], cuts[1] + most[1]};
  }
  return pattern_count(3, cuts[0]) * pattern_count(3, cuts[1]) <= few;
}

OutputDistribution randomized_distribution_of(const Experiment& experiment) {
  const std::array<int, 2> cuts =
      rough_cuts(DistinctCopies(experiment.source, 3), experiment.tolerance);
  check_randomized_patterns(pattern_count(3, cuts[0]) * pattern_count(3, cuts[1]));
  OutputDistribution all{.order = 3, .ports = Ports::all, .randomized = true};
  for (const int circuit : randomized_circuits) {
    const Experiment own{experiment.source, switched_to(experiment.apparatus, circuit),
                         experiment.tolerance};
    const OutputDistribution part = distribution_of(own, 3, Ports::all);
    check_randomized_patterns(static_cast<double>(part.probabilities.size()));
    const double share = share_of_circuit(circuit, experiment.protocol.triple_share);
    for (std::size_t i = 0; i < part.probabilities.size(); ++i) {
      const auto counts = std::span(part.counts).subspan(i * part.width(), part.width());
      all.counts.push_back(static_cast<std::int16_t>(circuit));
      all.counts.insert(all.counts.end(), counts.begin(), counts.end());
      all.probabilities.push_back(share * part.probabilities[i]);
    }
    all.truncation += share * part.truncation;
    all.error += share * part.error;
  }
  return all;
}

std::vector<double> probabilities_like(const OutputDistribution& model,
                                       const Experiment& experiment) {
  const OutputDistribution own = model.randomized
                                     ? randomized_distribution_of(experiment)
                                     : distribution_of(experiment, model.order, model.ports);
  const auto pattern = [&](const OutputDistribution& of, std::size_t i) {
    return std::span(of.counts).subspan(i * model.width(), model.width());
  };
  // Both lists are sorted.
  std::vector<double> probabilities(model.probabilities.size());
  for (std::size_t i = 0, j = 0; i < probabilities.size() && j < own.probabilities.size();) {
    if (std::ranges::equal(pattern(model, i), pattern(own, j))) {
      probabilities[i++] = own.probabilities[j++];
    } else {
      ++(std::ranges::lexicographical_compare(pattern(model, i), pattern(own, j)) ? i : j);
    }
  }
  return probabilities;
}

}  // namespace ptm
