#include "physics/noise/quadrature.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>
#include <numbers>
#include <tuple>

#include "base/math/linalg.hpp"
#include "base/math/normal.hpp"

namespace ptm {
namespace {

/// The normal has less than 1e-15 of its mass beyond this.
constexpr double z_limit = 8.1;
constexpr double negligible_mass = 1e-15;
constexpr int panel_nodes = 16;

/// The Gauss rule of the orthogonal polynomials with this recurrence (Golub and Welsch).
Rule rule_of_recurrence(const RealVector& diagonal, const RealVector& coupling, double mass) {
  RealMatrix jacobi = diagonal.asDiagonal();
  jacobi.diagonal(-1) = coupling.head(diagonal.size() - 1);
  const auto system = symmetric_eigensystem(jacobi);
  Rule rule;
  rule.reserve(diagonal.size());
  for (Eigen::Index i = 0; i < diagonal.size(); ++i) {
    rule.push_back({system.values(i), mass * system.vectors(0, i) * system.vectors(0, i)});
  }
  return rule;
}

/// Boost's table differs by up to 2e-15, which would change the last digits of stored results.
const Rule& legendre_panel() {
  static const Rule rule = [] {
    const Eigen::ArrayXd k = Eigen::ArrayXd::LinSpaced(panel_nodes, 1, panel_nodes);
    return rule_of_recurrence(RealVector::Constant(panel_nodes, 0.5),
                              0.5 * k / (4 * k * k - 1).sqrt(), 1);
  }();
  return rule;
}

const Rule& hermite_rule(int nodes) {
  static std::mutex mutex;
  static std::map<int, Rule> rules;
  const std::lock_guard lock(mutex);
  Rule& rule = rules[nodes];
  if (rule.empty()) {
    rule = rule_of_recurrence(RealVector::Zero(nodes),
                              Eigen::ArrayXd::LinSpaced(nodes, 1, nodes).sqrt(), 1);
  }
  return rule;
}

double mapped(double low, double high, double s) {
  const double sine = std::sin(std::numbers::pi / 2 * s);
  return low + (high - low) * sine * sine;
}

/// The normal measure on a piece, as nodes in the mapped variable s.
Rule discretised(double low, double high, double mass, int panels) {
  Rule rule;
  rule.reserve(panels * panel_nodes);
  double total = 0;
  for (int panel = 0; panel < panels; ++panel) {
    for (const Node& node : legendre_panel()) {
      const double s = (panel + node.z) / panels;
      const double z = mapped(low, high, s);
      rule.push_back({s, node.weight * std::sqrt((z - low) * (high - z)) * std::exp(-z * z / 2)});
      total += rule.back().weight;
    }
  }
  for (Node& node : rule) node.weight *= mass / total;
  return rule;
}

/// The Gauss rule of a discrete measure, by the Lanczos recurrence.
Rule reduced(const Rule& measure, double mass, int nodes) {
  const auto size = static_cast<Eigen::Index>(measure.size());
  Eigen::ArrayXd position(size), current(size), previous = Eigen::ArrayXd::Zero(size);
  for (Eigen::Index i = 0; i < size; ++i) {
    position(i) = measure[i].z;
    current(i) = std::sqrt(measure[i].weight / mass);
  }
  RealVector diagonal(nodes), coupling(nodes);
  for (int k = 0; k < nodes; ++k) {
    diagonal(k) = (position * current.square()).sum();
    previous = (position - diagonal(k)) * current - (k > 0 ? coupling(k - 1) : 0.0) * previous;
    coupling(k) = previous.matrix().norm();
    previous /= coupling(k);
    previous.swap(current);
  }
  return rule_of_recurrence(diagonal, coupling, mass);
}

/// The Gauss rule of a piece. The points of a sweep and the copies of a run ask for the same few
/// rules again and again, so each thread keeps those that it made.
const Rule& piece_rule(double low, double high, double mass, int nodes, bool crowded) {
  constexpr std::size_t most_kept = 4096;
  static thread_local std::map<std::tuple<double, double, double, int, bool>, Rule> kept;
  if (kept.size() > most_kept) kept.clear();
  Rule& rule = kept[{low, high, mass, nodes, crowded}];
  if (!rule.empty()) return rule;
  Rule measure = discretised(low, high, mass, 5 + nodes / 3);
  for (Node& node : measure) node.z = crowded ? node.z : mapped(0, 1, node.z);
  rule = reduced(measure, mass, nodes);
  for (Node& node : rule)
    node.z = crowded ? mapped(low, high, node.z) : std::lerp(low, high, node.z);
  return rule;
}

/// Returns the normal probability of an interval, accurately in both tails.
double normal_mass(double low, double high) {
  return low > 0 ? normal_cdf(-low) - normal_cdf(-high) : normal_cdf(high) - normal_cdf(low);
}

}  // namespace

NoiseMeasure::NoiseMeasure(std::span<const Parameter> users) {
  const Range window = users.front().window;
  std::vector<double> cuts{std::max(window.low, -z_limit), std::min(window.high, z_limit)};
  for (const Parameter& user : users) {
    for (const double end : {user.range.low, user.range.high}) {
      const double z = (end - user.value) / user.sigma;
      if (z > cuts[0] && z < cuts[1]) cuts.push_back(z);
    }
  }
  plain_normal_ = cuts == std::vector{-z_limit, z_limit};
  std::sort(cuts.begin(), cuts.end());
  const double total = normal_mass(cuts.front(), cuts.back());
  for (std::size_t i = 0; i + 1 < cuts.size(); ++i) {
    const double mass = normal_mass(cuts[i], cuts[i + 1]) / total;
    if (mass < negligible_mass) continue;
    const double middle = (cuts[i] + cuts[i + 1]) / 2;
    const bool constant = std::all_of(users.begin(), users.end(), [&](const Parameter& user) {
      return user.at(middle) == user.range.low || user.at(middle) == user.range.high;
    });
    pieces_.push_back({cuts[i], cuts[i + 1], mass, constant});
  }
}

Rule NoiseMeasure::gauss(int nodes, bool crowded) const {
  if (plain_normal_) return hermite_rule(nodes);
  Rule rule;
  for (const Piece& piece : pieces_) {
    if (piece.constant) {
      rule.push_back({mapped(piece.low, piece.high, 0.5), piece.mass});
    } else {
      const Rule& part = piece_rule(piece.low, piece.high, piece.mass, nodes, crowded);
      rule.insert(rule.end(), part.begin(), part.end());
    }
  }
  return rule;
}

Rule NoiseMeasure::composite(int panels) const {
  Rule rule;
  for (const Piece& piece : pieces_) {
    const Rule part = piece.constant ? Rule{{0.5, piece.mass}}
                                     : discretised(piece.low, piece.high, piece.mass, panels);
    for (const Node& node : part) {
      if (node.weight < negligible_mass / 100) continue;
      rule.push_back({mapped(piece.low, piece.high, node.z), node.weight});
    }
  }
  return rule;
}

double NoiseMeasure::typical() const {
  const Piece& piece = *std::max_element(pieces_.begin(), pieces_.end(), [](Piece a, Piece b) {
    return std::pair(!a.constant, a.mass) < std::pair(!b.constant, b.mass);
  });
  return normal_quantile(normal_cdf(piece.low) + 0.7 * normal_mass(piece.low, piece.high));
}

Rule fine_rule(const Parameter& parameter, double feature) {
  if (!parameter.noisy()) return {{0, 1}};
  const double width = parameter.at(z_limit) - parameter.at(-z_limit);
  const double panels = 5 + std::min(1000.0, width / (2 * feature));
  return NoiseMeasure({&parameter, 1}).composite(static_cast<int>(panels));
}

}  // namespace ptm
