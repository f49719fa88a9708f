#pragma once

// What the protocols share when they search for the number of runs that certifies.

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "base/runtime/parallel.hpp"
#include "physics/optics/experiment.hpp"

namespace ptm {

inline constexpr std::int64_t max_planned_runs = 1'000'000'000'000'000;
/// The least total of runs is found to this relative precision.
inline constexpr double total_precision = 5e-4;
/// This many stratified draws of a drift give the power of a test to about two percent.
inline constexpr std::size_t drift_draws = 64;

/// The least number of runs up to `max_planned_runs` that is enough. The search starts at `guess`.
std::optional<std::int64_t> least_runs(double guess, const std::function<bool(double)>& enough);

/// The experiment during one of `count` repetitions whose drifts form a Latin hypercube.
Experiment stratified_repetition(const Experiment& experiment, std::size_t index,
                                 std::size_t count);

/// Evaluates `of` for each of `count` such repetitions, or once if the experiment does not drift.
template <class Function>
auto over_drift(const Experiment& experiment, std::size_t count, Function of) {
  std::vector<decltype(of(experiment))> all(experiment.drifts() ? count : 1);
  parallel_for(all.size(), [&](std::size_t index) {
    all[index] = of(stratified_repetition(experiment, index, all.size()));
  });
  return all;
}

}  // namespace ptm
