#include "base/math/sparse_interpolant.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numbers>
#include <numeric>
#include <set>
#include <tuple>

namespace ptm {
namespace {

/// The nodes are chosen among this many Chebyshev points.
constexpr int leja_candidates = 257;
/// The first node is this quantile of the inside. At an end or at a centre of symmetry, one
/// variable could hide the effect of another.
constexpr double first_node_quantile = 0.63;

double leja_candidate(double position) {
  return -std::cos(std::numbers::pi * position / (leja_candidates - 1));
}

/// (x - root) times a Chebyshev series, times `factor`.
std::vector<double> with_root(const std::vector<double>& series, double root, double factor) {
  std::vector<double> product(series.size() + 1);
  for (std::size_t j = 0; j < series.size(); ++j) {
    const double term = factor * series[j];
    product[j] -= root * term;
    product[j + 1] += term / 2;
    product[j == 0 ? 1 : j - 1] += term / 2;
  }
  return product;
}

}  // namespace

double absolute_sum(std::span<const double> values) {
  double sum = 0;
  for (const double value : values) sum += std::abs(value);
  return sum;
}

LejaAxis::LejaAxis(const std::function<double(double)>& share_below) {
  std::vector<double> places(leja_candidates), below(leja_candidates + 1), weights(leja_candidates);
  for (int i = 0; i < leja_candidates; ++i) {
    places[i] = leja_candidate(i);
    below[i + 1] = i + 1 < leja_candidates ? share_below(leja_candidate(i + 0.5)) : 1;
    weights[i] = std::max(below[i + 1] - below[i], 1e-30);
  }
  const double wanted = std::lerp(below[1], below[leja_candidates - 1], first_node_quantile);
  int first = 1;
  while (first < leja_candidates - 2 && below[first + 1] < wanted) ++first;
  choose_nodes(places, weights, first);
}

LejaAxis::LejaAxis(std::span<const double> places) {
  choose_nodes(places, std::vector<double>(places.size(), 1),
               static_cast<int>(first_node_quantile * static_cast<double>(places.size())));
  std::ranges::fill(sizes_, 1);
}

void LejaAxis::choose_nodes(std::span<const double> places, std::span<const double> weights,
                            int first) {
  nodes_ = {places[first]};
  sizes_ = {1};
  chebyshev_ = {{1.0}};
  std::vector<double> values(places.size(), 1);
  while (top() < max_degree && nodes_.size() < places.size()) {
    double largest = -1, square_sum = 0;
    std::size_t chosen = 0;
    for (std::size_t i = 0; i < places.size(); ++i) {
      values[i] *= places[i] - nodes_.back();
      const double square = weights[i] * values[i] * values[i];
      square_sum += square;
      if (square > largest) std::tie(largest, chosen) = std::pair(square, i);
    }
    const double factor = 1 / values[chosen];
    for (double& value : values) value *= factor;
    factors_.push_back(factor);
    sizes_.push_back(std::sqrt(square_sum) * std::abs(factor));
    chebyshev_.push_back(with_root(chebyshev_.back(), nodes_.back(), factor));
    nodes_.push_back(places[chosen]);
  }
}

std::vector<double> LejaAxis::newton(double x) const {
  std::vector<double> values(nodes_.size(), 1);
  for (int k = 0; k < top(); ++k) values[k + 1] = values[k] * (x - nodes_[k]) * factors_[k];
  return values;
}

SparseInterpolant::SparseInterpolant(std::vector<LejaAxis> axes, Evaluate evaluate)
    : axes_(std::move(axes)), evaluate_(std::move(evaluate)) {
  for (const LejaAxis& axis : axes_) {
    Points& own = newton_at_nodes_.emplace_back();
    for (int k = 0; k <= axis.top(); ++k) own.push_back(axis.newton(axis.node(k)));
  }
  add({Degrees(axes_.size())});
}

bool SparseInterpolant::refine(double threshold, const Norm& norm, std::size_t max_terms,
                               Large rule) {
  for (std::vector<bool> large{true};;) {
    for (std::size_t t = large.size(); t < terms_.size(); ++t)
      large.push_back(norm(terms_[t].surpluses) * terms_[t].size > threshold);
    const std::vector<Degrees> next =
        rule == Large::all ? successors(large) : all_successors(large);
    if (next.empty()) return true;
    const auto too_high = [](const Degrees& degrees) {
      return std::ranges::max(degrees) > LejaAxis::max_degree;
    };
    if (terms_.size() + next.size() > max_terms || std::ranges::any_of(next, too_high))
      return false;
    add(next);
  }
}

/// The new terms whose predecessors in every variable are all large.
std::vector<Degrees> SparseInterpolant::successors(const std::vector<bool>& large) const {
  const auto follows_large = [&](Degrees& degrees) {
    for (std::uint8_t& degree : degrees) {
      if (degree == 0) continue;
      --degree;
      const auto found = numbers_.find(degrees);
      ++degree;
      if (found == numbers_.end() || !large[found->second]) return false;
    }
    return true;
  };
  std::vector<Degrees> next;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    if (!large[t]) continue;
    Degrees degrees = terms_[t].degrees;
    // Each is reached once: through the first variable in which it has a degree.
    for (std::size_t v = 0; v < degrees.size(); ++v) {
      const bool exhausted = exhausts(v, degrees[v]++);
      if (!exhausted && !numbers_.contains(degrees) && follows_large(degrees))
        next.push_back(degrees);
      if (--degrees[v] > 0) break;
    }
  }
  return next;
}

/// The missing successors of all large terms, and what else they need below them, lowest first.
std::vector<Degrees> SparseInterpolant::all_successors(const std::vector<bool>& large) const {
  std::set<Degrees> next;
  const std::function<void(Degrees)> want = [&](Degrees degrees) {
    if (numbers_.contains(degrees) || !next.insert(degrees).second) return;
    for (std::uint8_t& degree : degrees) {
      if (degree == 0) continue;
      --degree;
      want(degrees);
      ++degree;
    }
  };
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    for (std::size_t v = 0; v < axes_.size() && large[t]; ++v) {
      Degrees degrees = terms_[t].degrees;
      if (exhausts(v, degrees[v]++)) continue;
      // The nodes 1 and 2 are the two ends, and a line may change at either alone. On an axis, one
      // small term may be an accident.
      const bool on_axis = std::ranges::count(degrees, 0) + 1 == std::ssize(degrees);
      if ((degrees[v] == 1 || on_axis) && !exhausts(v, degrees[v])) ++degrees[v];
      want(std::move(degrees));
    }
  }
  return {next.begin(), next.end()};
}

/// Whether every place of a variable is a node at this degree.
bool SparseInterpolant::exhausts(std::size_t variable, int degree) const {
  return degree == axes_[variable].top() && degree < LejaAxis::max_degree;
}

std::vector<std::uint32_t> SparseInterpolant::lower_terms(const Degrees& degrees) const {
  std::vector<std::uint32_t> lower;
  for (Degrees other(degrees.size()); other != degrees;) {
    lower.push_back(numbers_.at(other));
    std::size_t v = 0;
    for (; other[v] == degrees[v]; ++v) other[v] = 0;
    ++other[v];
  }
  return lower;
}

void SparseInterpolant::add(const std::vector<Degrees>& all) {
  Points points;
  for (const Degrees& degrees : all) {
    std::vector<double>& point = points.emplace_back();
    for (std::size_t v = 0; v < axes_.size(); ++v) point.push_back(axes_[v].node(degrees[v]));
  }
  Points values = evaluate_(points);
  std::size_t outputs = terms_.empty() ? 0 : terms_.front().surpluses.size();
  for (const std::vector<double>& own : values) outputs = std::max(outputs, own.size());
  for (std::vector<double>& own : values) own.resize(outputs);
  for (Term& term : terms_) term.surpluses.resize(outputs);
  for (std::size_t i = 0; i < all.size(); ++i) {
    Term term{all[i], 1, std::move(values[i]), lower_terms(all[i])};
    for (std::size_t v = 0; v < axes_.size(); ++v) term.size *= axes_[v].size(term.degrees[v]);
    for (const std::uint32_t number : term.lower) {
      const Term& lower = terms_[number];
      double basis = 1;
      for (std::size_t v = 0; v < axes_.size(); ++v)
        basis *= newton_at_nodes_[v][term.degrees[v]][lower.degrees[v]];
      for (std::size_t output = 0; output < term.surpluses.size(); ++output)
        term.surpluses[output] -= basis * lower.surpluses[output];
    }
    numbers_.emplace(term.degrees, terms_.size());
    terms_.push_back(std::move(term));
  }
}

std::vector<double> SparseInterpolant::at(std::span<const double> point) const {
  assert(point.size() == axes_.size());
  Points newton;
  for (std::size_t v = 0; v < axes_.size(); ++v) newton.push_back(axes_[v].newton(point[v]));
  std::vector<double> values(terms_.front().surpluses.size());
  for (const Term& term : terms_) {
    double basis = 1;
    for (std::size_t v = 0; v < axes_.size(); ++v) basis *= newton[v][term.degrees[v]];
    for (std::size_t output = 0; output < values.size(); ++output)
      values[output] += basis * term.surpluses[output];
  }
  return values;
}

ChebyshevSeries SparseInterpolant::series(std::size_t output, double dropped) const {
  const auto square_of = [&](std::size_t t) {
    return std::pow(terms_[t].surpluses[output] * terms_[t].size, 2);
  };
  std::vector<std::size_t> order(terms_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, square_of);
  double allowed = dropped * dropped;
  std::vector<double> coefficients(terms_.size());
  for (const std::size_t t : order) {
    if ((allowed -= square_of(t)) >= 0) continue;
    const Term& term = terms_[t];
    const auto spread_to = [&](std::size_t other) {
      double share = term.surpluses[output];
      for (std::size_t v = 0; v < axes_.size(); ++v)
        share *= axes_[v].chebyshev(term.degrees[v], terms_[other].degrees[v]);
      coefficients[other] += share;
    };
    spread_to(t);
    for (const std::uint32_t lower : term.lower) spread_to(lower);
  }
  ChebyshevSeries series;
  for (std::size_t t = 0; t < terms_.size(); ++t) {
    if (coefficients[t] != 0) series.emplace(terms_[t].degrees, coefficients[t]);
  }
  return series;
}

}  // namespace ptm
