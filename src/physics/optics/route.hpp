#pragma once

// What the routes to the statistics of one circuit have in common.

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "physics/noise/noise_grid.hpp"
#include "physics/optics/apparatus.hpp"

namespace ptm {

/// One circuit on both sides, and what is asked of its counts.
struct Readout {
  std::array<Station, 2> stations;
  Matrix overlaps;  ///< of the copies' internal modes
  /// Asks for the mean of omega^(steps * class). Without it, the table of all patterns.
  std::optional<int> steps;
  double tolerance = default_tolerance;
  /// Lets rounding grow by this factor, where that saves much work.
  double relaxation = 1;

  [[nodiscard]] int order() const { return stations[0].order; }
  [[nodiscard]] int ports() const { return stations[0].ports(); }
  /// What one count at a detector multiplies the outcome by.
  [[nodiscard]] Complex phase_of(int side, int detector) const;
};

/// The answer to a `Readout`: `mean`, or the table.
struct Counts {
  std::array<int, 2> cuts{};  ///< the largest total on each side
  RealMatrix probabilities;   ///< Alice's pattern by Bob's
  Complex mean = 0;
  double error = 0;       ///< in the mean, or the sum over the table
  double truncation = 0;  ///< the probability that the mean leaves out
};

/// The rows of a column up to its last that is not 0. Many photons on one side leave few for the
/// other, so most of a table is empty.
inline Eigen::Index filled_length(const RealMatrix& table, Eigen::Index column) {
  Eigen::Index length = table.rows();
  while (length > 0 && table(length - 1, column) == 0) --length;
  return length;
}

/// Patterns keep their numbers whatever the cut, so a smaller table is a corner of a larger one.
void raise_cuts(Counts& table, const Readout& readout, std::array<int, 2> cuts);

/// The mean of `counts_at(draws, tolerance)` over the noise of some parameters.
Counts averaged(std::span<const Parameter> noise, const Readout& readout,
                const std::function<Counts(const Draws&, double)>& counts_at, double max_nodes);

/// A way to the counts, with its estimated cost. `work` counts complex multiplications.
struct Route {
  double work = infinity;
  double bytes = infinity;
  std::array<int, 2> cuts{};
  double inaccuracy = 0;  ///< the error that cancellation would leave
  std::function<Counts()> follow = {};

  /// Within the limits of work and memory; and within that of accuracy too.
  [[nodiscard]] bool affordable() const;
  [[nodiscard]] bool fits() const;
};

/// Makes a route from a `Counter`, which is a class with the members `cost()` and `counts()`.
template <class Counter, class... Arguments>
Route route_of(const Arguments&... arguments) {
  const auto counter = std::make_shared<const Counter>(arguments...);
  Route route = counter->cost();
  route.follow = [counter] { return counter->counts(); };
  return route;
}

/// Stands for the cut of light that is brighter than any table.
inline constexpr int endless_cut = 1'000'000;
inline constexpr double max_route_work = 2e12;
inline constexpr double max_route_bytes = 4e9;

/// The most nodes that an average may take, where each needs this much work.
double affordable_nodes(double work);

/// Throws `TooLarge` with the estimate and what to lower.
[[noreturn]] void refuse_route(const Route& route, int order);

/// The least total for the copies of one side that drops at most `allowed`. The arguments are each
/// copy's probabilities of photon numbers.
int total_cut(const std::vector<std::vector<double>>& copies, double allowed);

/// What any route needs for a table alone.
Route table_cost(int ports, std::array<int, 2> cuts);

}  // namespace ptm
