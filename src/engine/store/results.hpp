#pragma once

#include <string>
#include <tuple>
#include <vector>

#include "engine/sampling/method.hpp"
#include "engine/store/ledger.hpp"
#include "ptm/value.hpp"

namespace ptm {

/// What the rows of one study have in common.
struct StudyRecord {
  std::string name;
  std::string definition;  ///< the study as JSON
  std::int64_t seed = 0;
  bool seed_drawn = false;  ///< the study gave none
  std::int64_t repetitions = 1;
  /// A store keeps its name and its orders. Settings may differ from point to point.
  SharedProtocol protocol;
  std::vector<std::string> swept;
  std::string program_version;

  /// Whether a repetition of this method can be drawn in parts, whose tallies are added.
  [[nodiscard]] bool splits(Method method) const {
    return draws_runs(method) && protocol->part_tallies() > 0;
  }
  [[nodiscard]] bool measures_as(const StudyRecord& other) const {
    return &protocol->kind == &other.protocol->kind && protocol->orders == other.protocol->orders;
  }
  bool operator==(const StudyRecord& other) const {
    const auto own = [](const StudyRecord& of) {
      return std::tie(of.name, of.definition, of.seed, of.seed_drawn, of.repetitions, of.swept,
                      of.program_version);
    };
    return own(*this) == own(other) && measures_as(other);
  }
};

/// The `job` of a point that has no state, and so no work.
inline constexpr const char* undefined_job = "undefined";

/// One point at one number of runs.
struct RowRecord {
  /// The hash of everything that its results depend on: physics, runs, seed, method, orders, level
  /// and block.
  std::string job;
  std::vector<Cell> swept;
  std::int64_t runs = 1;
  double level = 0;
  Method method = Method::multinomial;
  std::int64_t block = 0;  ///< from `effective_block`; a store has it only within `job`

  [[nodiscard]] bool defined() const { return job != undefined_job; }
};

struct JobRecord {
  std::vector<double> moments;  ///< `RunModel::exact`; empty before any work
  Ledger ledger;

  /// Adds what another store holds of the same job.
  void adopt(const JobRecord& other);
};

/// A study's results so far. `jobs[i]` belongs to `rows[i]`.
struct Results {
  StudyRecord study;
  std::vector<RowRecord> rows;
  std::vector<JobRecord> jobs;
};

/// One row's estimates. Its `repetitions` counts the finished ones. A quantity that stored work
/// lacks is left empty, with a note.
Summary summary_of(const StudyRecord& study, const RowRecord& row, const JobRecord& job);

}  // namespace ptm
