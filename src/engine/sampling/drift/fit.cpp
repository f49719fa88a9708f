#include "engine/sampling/drift/fit.hpp"

#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

namespace ptm {
namespace {

/// The place of a truncated normal is smooth, and this many nodes resolve it to rounding.
constexpr int place_nodes = 320;

/// Returns a variable's place as a Chebyshev series in z / `max_normal`, for a standard normal z.
std::vector<double> place_series(const SlowNoise::Variable& variable, double error) {
  const auto place = [&](double x) { return variable.place_of(kernels::max_normal * x); };
  if (variable.window == any_real) return {place(0), (place(1) - place(-1)) / 2};
  std::vector<double> series(place_nodes);
  for (int node = 0; node < place_nodes; ++node) {
    const double x = std::cos(std::numbers::pi * (node + 0.5) / place_nodes);
    const double weight = 2 * place(x) / place_nodes;
    double term = 1, before = x;
    for (double& coefficient : series) {
      coefficient += weight * term;
      before = std::exchange(term, 2 * x * term - before);
    }
  }
  series[0] /= 2;
  while (series.size() > 2 && (error -= std::abs(series.back())) > 0) series.pop_back();
  return series;
}

}  // namespace

Fit::Fit(std::span<const Variable> variables, std::span<const Output> outputs, double place_error) {
  std::vector<int> degrees(variables.size()), first_slots(variables.size());
  for (const Output& output : outputs) {
    for (const auto& term : output.series) {
      for (std::size_t v = 0; v < degrees.size(); ++v)
        degrees[v] = std::max<int>(degrees[v], term.first[v]);
    }
  }
  std::exclusive_scan(degrees.begin(), degrees.end(), first_slots.begin(), 0);
  serves_ = first_slots.back() + degrees.back() <= kernels::max_fit_slots &&
            std::ssize(degrees) - std::ranges::count(degrees, 0) <= kernels::max_fit_variables;
  if (!serves_) return;

  degrees_ = degrees;
  for (std::size_t v = 0; v < variables.size(); ++v)
    add_variable(variables[v], degrees[v], place_error);
  const std::size_t leading = std::ranges::max_element(degrees) - degrees.begin();
  leading_slot_ = first_slots[leading];
  for (const Output& output : outputs) add_output(output, leading, first_slots);
  single_numbers_.assign(numbers_.begin(), numbers_.end());
}

Fit::Fit(const Fit& pattern, std::span<const Variable> variables, std::span<const int> circuits,
         std::span<const double> coefficients, double place_error)
    : degrees_(pattern.degrees_),
      codes_(pattern.codes_),
      leading_slot_(pattern.leading_slot_),
      serves_(true) {
  const auto terms = std::span(pattern.numbers_).subspan(pattern.outputs_.front().first_number);
  numbers_.reserve(2 * variables.size() + circuits.size() * terms.size());
  for (std::size_t v = 0; v < variables.size(); ++v)
    add_variable(variables[v], degrees_[v], place_error);
  for (std::size_t output = 0; output < circuits.size(); ++output) {
    outputs_.push_back(
        {0, static_cast<int>(codes_.size()), static_cast<int>(numbers_.size()), circuits[output]});
    for (const double term : terms)
      numbers_.push_back(
          coefficients[(static_cast<std::size_t>(term) - 1) * circuits.size() + output]);
  }
  single_numbers_.assign(numbers_.begin(), numbers_.end());
}

double Fit::Variable::place_at(double coordinate) const {
  return rooted ? std::clamp(coordinate * std::sqrt(2 - coordinate * coordinate), -1.0, 1.0)
                : coordinate;
}

double Fit::Variable::coordinate_of(double normal) const {
  const double place = std::clamp(noise.place_of(normal), -1.0, 1.0);
  return rooted ? std::sqrt((1 + place) / 2) - std::sqrt((1 - place) / 2) : place;
}

void Fit::add_variable(const Variable& variable, int degree, double place_error) {
  if (degree == 0) return;
  const std::vector<double> series = place_series(variable.noise, place_error);
  variables_.push_back({variable.noise.draw, static_cast<int>(numbers_.size()),
                        static_cast<int>(series.size()), variable.rooted, degree});
  numbers_.insert(numbers_.end(), series.begin(), series.end());
}

void Fit::add_output(const Output& output, std::size_t leading, std::span<const int> first_slots) {
  // The small lines come first, so that their sum rounds least.
  std::map<Degrees, std::vector<double>, std::greater<>> lines;
  for (const auto& [degrees, coefficient] : output.series) {
    Degrees others = degrees;
    const std::size_t degree = std::exchange(others[leading], 0);
    std::vector<double>& line = lines[others];
    line.resize(std::max(line.size(), degree + 1));
    line[degree] = coefficient;
  }
  kernels::FitOutput place{static_cast<int>(codes_.size()), 0, static_cast<int>(numbers_.size()),
                           output.circuit};
  for (const auto& [others, line] : lines) {
    codes_.push_back(line.size() - 1);
    codes_.push_back(std::ssize(others) - std::ranges::count(others, 0));
    for (std::size_t v = 0; v < others.size(); ++v) {
      if (others[v] > 0) codes_.push_back(first_slots[v] + others[v] - 1);
    }
    numbers_.insert(numbers_.end(), line.begin(), line.end());
  }
  place.end_code = static_cast<int>(codes_.size());
  outputs_.push_back(place);
}

}  // namespace ptm
