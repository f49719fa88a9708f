#pragma once

#include <functional>
#include <string>
#include <vector>

#include "ptm/ptm.hpp"

namespace ptm::bench {

/// Registers a benchmark. `work` does it once, checks its answer, and returns how many items
/// (runs, draws, points) that was. It throws if the answer is wrong.
void add(const std::string& name, std::function<double()> work);

/// Throws unless `value` is within `tolerance` of `expected`.
void check(double value, double expected, double tolerance);

/// The workload of the paper's Fig. 4 at a transmission of 0.75, with further settings.
Study fig4(const std::vector<std::string>& settings);

/// Throws unless every sampled moment is within five standard errors of its exact value.
/// Returns the runs of all rows and circuits.
double checked_runs(const Table& table);

void add_sampling_cases();
void add_repetition_cases();
void add_scheduling_cases();
void add_study_cases();
void add_laboratory_cases();

}  // namespace ptm::bench
