#include "protocols/fixed/comparison_work.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "physics/noise/noise_grid.hpp"
#include "physics/optics/fock_copies.hpp"

namespace ptm {
namespace {

/// The work that a control may take, in entries of the density matrix of one of its stand-ins.
constexpr double quick_work = 1e5;
/// These are the costs of a flawed apparatus, of the control's repetitions under a drift, and of
/// those behind the planned runs. Each is relative to a plain control.
constexpr double flaw_factor = 8, control_drift_factor = 32, runs_drift_factor = 8;

/// A node of an average only builds the state, which takes a tenth of the work.
double noise_factor(const std::vector<Parameter>& noise) {
  return 0.9 + expected_nodes(noise) / 10;
}

/// Roughly the entries of a copy's density matrix in the Fock basis.
double fock_entries(const Copy& copy, double tolerance) {
  const Source alone{copy};
  const std::array<int, 2> cuts = rough_cuts(DistinctCopies(alone, 1), tolerance);
  std::array<int, 2> listed{1, 1};
  const auto raise = [&](const auto& state) {
    listed = {std::max(listed[0], state.modes_a.dimension()),
              std::max(listed[1], state.modes_b.dimension())};
  };
  for (const auto& [weight, form] : copy.family->components({})) {
    if (const auto* ket = std::get_if<std::shared_ptr<const Ket>>(&form)) raise(**ket);
    if (const auto* matrix = std::get_if<std::shared_ptr<const FockState>>(&form)) raise(**matrix);
  }
  return std::pow(static_cast<double>(listed[0] + cuts[0]) * (listed[1] + cuts[1]), 2);
}

}  // namespace

QuickParts quick_parts_of(const Experiment& experiment) {
  double mean_work = 0, repetition_work = 0;
  for (const Copy* copy : DistinctCopies(experiment.source, 3).copies) {
    const double work = fock_entries(*copy, experiment.tolerance) *
                        (experiment.apparatus.only_loses() ? 1 : flaw_factor);
    std::vector<Parameter> noise = copy->noise();
    mean_work += work * noise_factor(noise);
    std::erase_if(noise, [](const Parameter& parameter) { return parameter.drifts(); });
    repetition_work += work * noise_factor(noise);
  }
  if (!experiment.drifts()) return {true, mean_work <= quick_work};
  if (!experiment.meets_assumptions(3)) mean_work += control_drift_factor * repetition_work;
  return {runs_drift_factor * repetition_work <= quick_work, mean_work <= quick_work};
}

}  // namespace ptm
