#pragma once

#include <chrono>
#include <limits>
#include <optional>
#include <utility>

#include "engine/sampling/drift/stages.hpp"
#include "engine/sampling/random.hpp"
#include "kernels/device.hpp"
#include "protocols/randomized/categories.hpp"

namespace ptm {

/// What the repetitions of one row are drawn from. What it refers to must outlive its users.
struct RowModel {
  const Experiment& experiment;
  std::span<const int> orders;
  std::span<const ClassProbabilities> probabilities;  ///< averaged over all noise
  std::uint64_t runs;
  RandomKey key;
  std::uint64_t block = 0;        ///< under noise that is correlated in time; 1 to `runs`
  const RowFits* fits = nullptr;  ///< where `needs_fits`
  /// Under the randomised protocol, which has no orders.
  const BettingModel* betting = nullptr;
};

/// Whole repetitions, or some runs of one.
struct Slice {
  std::uint64_t first, count;     ///< repetitions
  std::uint64_t first_run, runs;  ///< within each

  [[nodiscard]] kernels::RunRange range(const RowModel& row) const {
    return {first * row.runs + first_run, count * runs, row.runs};
  }
};

/// A device that adds up the time of the calls made through `->`.
class TimedDevice {
 public:
  class Call {
   public:
    explicit Call(TimedDevice& owner) : owner_(owner) {}
    Call(const Call&) = delete;
    Call& operator=(const Call&) = delete;
    ~Call() { owner_.elapsed_ += std::chrono::steady_clock::now() - started_; }

    kernels::Device* operator->() const { return &owner_.device_; }

   private:
    TimedDevice& owner_;
    std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  };

  explicit TimedDevice(kernels::Device& device) : device_(device) {}

  Call operator->() { return Call(*this); }
  /// The time since the last call of this.
  double take_seconds() {
    return std::chrono::duration<double>(std::exchange(elapsed_, {})).count();
  }

 private:
  kernels::Device& device_;
  std::chrono::steady_clock::duration elapsed_{};
};

/// Repetitions that are drawn in the same way.
struct Stage {
  std::uint64_t end = std::numeric_limits<std::uint64_t>::max();
  /// Narrower than all counts up to the runs.
  std::optional<kernels::Grid> grid = {};
  /// Not 0 where the host makes tables that the row's cost does not allow for: the runs that each
  /// of them serves.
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
/// For the randomised protocol, by either of its methods.
std::unique_ptr<Drawing> cell_drawing(const RowModel& row);

/// Sets a batch's probabilities under drift: by the stage's fit, or else by `exact` on the host.
void set_drifted_probabilities(TimedDevice& device, const RowModel& row, const Slice& slice,
                               const SlowNoise& noise, const Fitter::Probabilities& exact);

/// The exact probabilities under the drift that `table` and `multinomial` draw for a repetition.
inline std::vector<ClassProbabilities> drifted_probabilities(const RowModel& row,
                                                             std::uint64_t repetition) {
  return class_probabilities(row.experiment.drifted(row.key.drift(repetition)), row.orders);
}

}  // namespace ptm
