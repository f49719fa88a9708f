#pragma once

#include <limits>
#include <optional>

#include "engine/sampling/drift/stages.hpp"
#include "engine/sampling/random.hpp"
#include "protocols/protocol.hpp"

namespace ptm {

/// What the repetitions of one row are drawn from. What it refers to must outlive its users.
struct RowModel {
  const Experiment& experiment;
  const ProtocolModel& protocol;
  const RunModel& model;
  std::uint64_t runs;
  RandomKey key;
  std::uint64_t block = 0;        ///< the runs in a turn, under noise per `time`
  const RowFits* fits = nullptr;  ///< null unless the method `needs_fits`
  std::vector<int> series = protocol.series();
};

/// Whole repetitions, or some runs of one.
struct Slice {
  std::uint64_t first, count;     ///< which repetitions
  std::uint64_t first_run, runs;  ///< which runs of each

  [[nodiscard]] kernels::RunRange range(const RowModel& row) const {
    return {first * row.runs + first_run, count * runs, row.runs};
  }
};

/// Repetitions that are drawn in the same way.
struct Stage {
  std::uint64_t end = std::numeric_limits<std::uint64_t>::max();
  /// The rectangle that holds the first two tallies of every repetition, where that is known to be
  /// smaller than 0 to `runs`.
  std::optional<kernels::Grid> grid = {};
  /// Where the host has to compute exact probabilities again and again, the number of runs that one
  /// such table serves; else 0. The row's estimated cost does not include those tables.
  std::uint64_t runs_per_table = 0;
};

/// A method's way to fill the tallies of a batch.
class Drawing {
 public:
  virtual ~Drawing() = default;

  virtual Stage stage_of(std::uint64_t /*repetition*/) { return {}; }
  /// The device has begun a batch of the slice's repetitions, which lie in one stage.
  virtual void draw(TimedDevice& device, const Slice& slice) = 0;
};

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
