#pragma once

#include <limits>
#include <optional>

#include "engine/sampling/drift/stages.hpp"
#include "engine/sampling/random.hpp"
#include "protocols/protocol.hpp"

namespace ptm {

/// Everything that the repetitions of one row are drawn from. It owns none of what it refers to.
struct RowModel {
  const Experiment& experiment;
  const ProtocolModel& protocol;
  const RunModel& model;
  std::uint64_t runs;
  RandomKey key;
  std::uint64_t block = 0;        ///< the runs in a turn, under noise per `time`
  const RowFits* fits = nullptr;  ///< null unless the method `needs_fits`
  std::vector<int> series = protocol.series();
  std::vector<std::int64_t> series_runs = protocol.series_runs(static_cast<std::int64_t>(runs));

  [[nodiscard]] std::uint64_t runs_of(std::size_t i) const { return series_runs[i]; }
};

/// Whole repetitions, or some runs of one.
struct Slice {
  std::uint64_t first, count;     ///< which repetitions
  std::uint64_t first_run, runs;  ///< which runs of each

  /// A series with runs of its own takes the same share of those.
  [[nodiscard]] kernels::DrawnRuns runs_of(const RowModel& row, std::size_t series) const {
    const auto scaled = [&](std::uint64_t run) {
      return static_cast<std::uint64_t>(Int128{run} * row.runs_of(series) / row.runs);
    };
    return {row.runs_of(series), scaled(first_run), scaled(first_run + runs) - scaled(first_run)};
  }
};

/// A range of repetitions that are all drawn in the same way, up to the one before `end`.
struct Stage {
  std::uint64_t end = std::numeric_limits<std::uint64_t>::max();
  /// The rectangle that holds the first two tallies of every repetition, where that is known to be
  /// smaller than 0 to `runs`.
  std::optional<kernels::Grid> grid = {};
  /// Where the host has to compute exact probabilities again and again, the number of runs that one
  /// such table serves; else 0. The row's estimated cost does not include those tables.
  std::uint64_t runs_per_table = 0;
  bool on_host = false;  ///< whether the host makes numbers for each repetition
};

using Steps = std::vector<kernels::Step>;

/// A method's way to fill the tallies of a slice.
class Drawing {
 public:
  virtual ~Drawing() = default;

  virtual Stage stage_of(std::uint64_t /*repetition*/) { return {}; }
  /// The steps for a slice that lies in one stage. They may refer to this object.
  virtual Steps steps_for(const Slice& slice) = 0;
};

/// The row must outlive these.
std::unique_ptr<Drawing> direct_drawing(const RowModel& row);
std::unique_ptr<Drawing> table_drawing(const RowModel& row);
std::unique_ptr<Drawing> correlated_drawing(const RowModel& row);
std::unique_ptr<Drawing> multinomial_drawing(const RowModel& row);
std::unique_ptr<Drawing> counts_drawing(const RowModel& row);

/// The exact laws under the drift that `table` and `multinomial` draw for a repetition.
inline Laws drifted_laws(const RowModel& row, std::uint64_t repetition) {
  return row.model.laws_in(row.experiment.drifted(row.key.drift(repetition)), {});
}

}  // namespace ptm
