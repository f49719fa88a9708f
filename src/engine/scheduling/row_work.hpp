#pragma once

#include <chrono>
#include <deque>
#include <set>
#include <tuple>
#include <utility>

#include "engine/sampling/device_lease.hpp"
#include "engine/scheduling/prepared_points.hpp"
#include "engine/scheduling/scheduler.hpp"

namespace ptm {

/// What the workers of one process share.
struct WorkerContext {
  const StudyRecord& study;
  const std::vector<RowRecord>& rows;
  std::size_t rows_per_point;
  PreparedPoints& prepared;
  DeviceSource devices;
  bool listed = false;  ///< whether outcomes carry each repetition's estimates
};

/// One worker's drawing. It gathers rows into batches, and a GPU works on one of those while the
/// next is gathered. A GPU is checked against the CPU: on the first work of each kind, and then a
/// little every few seconds.
class RowWork {
 public:
  /// Finished work is appended to `outcomes`.
  RowWork(const WorkerContext& context, int worker, std::vector<Outcome>& outcomes);
  ~RowWork();
  RowWork(const RowWork&) = delete;
  RowWork& operator=(const RowWork&) = delete;

  /// Takes work from the first tasks, and removes from them what it took. A batch that this fills
  /// is launched.
  void take(std::deque<Task>& tasks);
  /// Finishes all that was taken.
  void drain();

  /// Whether the batches go to a GPU.
  [[nodiscard]] bool on_gpu() const { return on_gpu_; }
  /// The cost of a batch that keeps the GPU busy for a moment.
  [[nodiscard]] double batch_cost() const { return batch_cost_; }
  /// The time since the last call that went into preparing points, and not into their repetitions.
  double take_preparing_seconds() { return std::exchange(preparing_seconds_, 0); }

 private:
  using Clock = std::chrono::steady_clock;
  struct Part;
  struct Batch;

  [[nodiscard]] Part part_for(const Task& task) const;
  [[nodiscard]] bool batch_is_full() const;
  void add_checks(Batch& batch);
  void launch();
  void finish_launched();
  void use_device(const Batch& batch,
                  const std::function<void(kernels::Device&, bool fresh)>& work);

  const WorkerContext& context_;
  std::vector<Outcome>& outcomes_;
  std::unique_ptr<Batch> gathered_, launched_;
  DeviceLease lease_;
  std::unique_ptr<kernels::Device> host_ = reference_device();
  bool on_gpu_ = false;
  double batch_cost_;
  double preparing_seconds_ = 0;
  /// The kinds of work that were checked: the method, the runs, and the kinds of the steps.
  std::set<std::tuple<Method, std::int64_t, std::size_t>> checked_kinds_;
  Clock::time_point last_check_ = Clock::now(), accounted_ = last_check_;
};

}  // namespace ptm
