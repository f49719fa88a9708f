#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "kernels/betting.hpp"
#include "kernels/correlated_runs.hpp"
#include "kernels/counts.hpp"
#include "kernels/reduction.hpp"

namespace ptm::kernels {

/// What any call on a GPU may throw. The message has the cause and the remedy.
struct DeviceFault : std::runtime_error {
  enum class Kind { failure, out_of_memory, disagreement };

  DeviceFault(int gpu, const std::string& problem, Kind cause)
      : std::runtime_error("GPU " + std::to_string(gpu) + ": " + problem),
        ordinal(gpu),
        kind(cause) {}

  int ordinal;
  Kind kind;
};

/// The totals of some repetitions, and those whose certification the host must decide.
struct Reduction {
  Sums sums;
  std::vector<Tallied> undecided;  ///< in any order
};

/// Where runs are drawn: a CPU core, or a stream on a GPU. One thread uses one object at a time.
/// Every device gives the same numbers.
///
/// A batch is begun, drawn row by row, and then reduced. Its tallies stay on the device.
class Device {
 public:
  virtual ~Device() = default;

  /// Returns the GPU's ordinal, or nothing for the CPU.
  [[nodiscard]] virtual std::optional<int> gpu() const { return {}; }
  /// Frees the device's memory and shrinks later batches. Returns false if they are too small.
  virtual bool shrink() { return false; }

  /// How many repetitions make a good batch, if this many runs of each are drawn one by one.
  [[nodiscard]] virtual std::uint64_t batch_repetitions(int rows, std::uint64_t runs) const = 0;
  /// Starts a batch with all tallies 0. Every call up to its reduction must come from this thread.
  virtual void begin_batch(std::uint64_t first, std::uint64_t count, int rows) = 0;

  /// These draw a range of runs, and add to a row of tallies its "hits", the runs that it counts.
  /// The range is the whole batch, or a part of its only repetition.
  virtual void tally(const NoonPlan& plan, const RunRange& range, int row) = 0;
  virtual void tally(const ThresholdPlan& plan, const RunRange& range, int row) = 0;
  virtual void tally(const DriftingThresholdPlan& plan, const RunRange& range, int row) = 0;
  /// Draws runs under noise that is correlated in time, and adds them to all rows of tallies.
  virtual void tally(const CorrelatedPlan& plan) = 0;

  /// These set `Batch::beyond`, from a fit or from the host's values.
  virtual void evaluate(const DriftPlan& plan) = 0;
  virtual void load_probabilities(std::span<const double> beyond) = 0;
  /// These draw a whole row of tallies at once, without drawing its runs.
  virtual void draw(const BinomialPlan& plan) = 0;
  virtual void draw(const TabulatedPlan& plan) = 0;

  /// These move tallies that the host draws or reduces. Fetched ones last until the next batch.
  virtual void load_tallies(std::span<const std::uint64_t> tallies) = 0;
  virtual std::span<const std::uint64_t> fetch_tallies() = 0;

  /// Reduces a batch with one or two rows of tallies to its totals.
  virtual Reduction reduce(const ReductionPlan& plan) = 0;
  /// Counts the batch's repetitions by site, in place of `reduce`. A grid holds fewer than 2^32.
  virtual void count_sites(const Grid& grid) = 0;
  /// Reduces all the repetitions that `count_sites` has counted since the last call.
  virtual Reduction reduce_sites(const ReductionPlan& plan, const Grid& grid) = 0;

  /// Reduces a batch whose rows count the categories of a betting test.
  virtual Sums settle(const BettingPlan& plan) = 0;

  /// Makes `plan` the table for `draw_patterns`. Its arrays must outlive those calls.
  virtual void load_patterns(const PatternPlan& plan) = 0;
  /// Draws the runs' patterns from `first` on. `first` and the size are multiples of `group_runs`.
  virtual void draw_patterns(std::uint64_t first, std::span<std::uint32_t> patterns) = 0;
};

/// The SIMD targets that are built in and that this processor runs, best first.
std::vector<std::string> cpu_targets();
std::vector<std::string> built_cpu_targets();
/// `target` is one of `cpu_targets()`.
std::unique_ptr<Device> open_cpu(const std::string& target);

/// The GPUs that can run the kernels, or why there are none.
struct GpuSurvey {
  std::vector<int> ordinals = {};
  std::vector<std::string> names = {};
  std::string problem = {};
  std::string driver = {};
  std::string numbering = {};  ///< what the environment says of the ordinals, if anything
  /// Each remark tells why a GPU that the user may expect is left out, and the remedy.
  std::vector<std::string> remarks = {};
};

// The same source is compiled into both of these namespaces, where the build includes them.
namespace on_gpu {
GpuSurvey survey();
std::unique_ptr<Device> open(int ordinal);
}  // namespace on_gpu

namespace on_host {
/// What this thread has launched, for tests. Idle blocks are those that device 0 had room for.
struct LaunchLog {
  std::int64_t launches = 0, idle_blocks = 0;
};
inline thread_local LaunchLog launch_log;

GpuSurvey survey();
std::unique_ptr<Device> open(int ordinal);
}  // namespace on_host

}  // namespace ptm::kernels
