#pragma once

// What it takes to certify a state. docs/certification.md has the test and the control.

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "ptm/apparatus.hpp"
#include "ptm/protocol.hpp"
#include "ptm/state.hpp"

namespace ptm {

struct PlanGoal {
  double power = 0.9;               ///< the probability with which the planned runs certify
  double level = five_sigma_level;  ///< the p-value that certifies
  double tolerance = default_tolerance;
  Protocol protocol = {};  ///< the others are planned too, unless that would take long
};

struct RunCounts {
  std::int64_t runs2, runs3;
};

/// Separable stand-ins, sent through the same channels and apparatus. It is a test, not a proof.
struct SeparableControl {
  std::optional<double> optimal = {};  ///< their lowest witness; empty if they are too large
  std::string state = {};              ///< the one that has it
  std::optional<bool> safe = {};       ///< false if the planned runs would certify one too often
};

struct ExperimentPlan {
  double p2 = 0, p3 = 0, optimal = 0;
  double power = 0;
  /// The runs of each circuit at which the quadratic witness is one standard deviation.
  std::optional<double> runs_one_sigma_paper = {}, runs_one_sigma = {};
  std::optional<RunCounts> runs = {};  ///< empty if no number of runs is enough
  /// The least transmission of the last loss at which a detection is more than a bias.
  std::optional<double> tau_min = {};
  SeparableControl control = {};
  std::vector<std::string> notes = {};
  bool randomized = false;  ///< whether the randomised protocol was asked for
  /// These are empty if no number of runs is enough.
  std::optional<std::int64_t> randomized_runs = {};  ///< of its four circuits together
  std::optional<std::int64_t> purity_runs = {};      ///< of the two-copy circuit alone
  bool compared = false;                             ///< whether a second protocol was planned
  std::string protocol = {};  ///< the name of the protocol that was asked for

  [[nodiscard]] std::optional<std::int64_t> fixed_runs() const {
    return runs ? std::optional(runs->runs2 + runs->runs3) : std::nullopt;
  }
  /// The runs of all circuits together, under the protocol that was asked for.
  [[nodiscard]] std::optional<std::int64_t> runs_total() const;
};

/// Plans one experiment; `plan` calls this for each row. Throws `ArgumentError` or `TooLarge`.
ExperimentPlan plan_experiment(const Copies& copies, const Apparatus& apparatus = {},
                               const PlanGoal& goal = {}, const Control& control = {});

}  // namespace ptm
