#pragma once

#include <chrono>
#include <set>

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
  bool prefetch;        ///< whether the host's cores are free to prepare the next point
  bool listed = false;  ///< whether outcomes carry each repetition's estimates
};

/// One worker's drawing. It keeps its row's sampler from task to task, and its work on a GPU is
/// checked against the CPU: the first of each kind, and then a little every few seconds.
class RowWork {
 public:
  RowWork(const WorkerContext& context, int worker);
  ~RowWork();
  RowWork(const RowWork&) = delete;
  RowWork& operator=(const RowWork&) = delete;

  /// Waits until the row's point is prepared.
  void turn_to(std::size_t row);
  /// Draws a span of that row, or as much from its start as is affordable at once.
  Outcome carry_out(RunSpan span);

 private:
  class Drawer;

  [[nodiscard]] bool check_is_due(RunSpan span);
  Outcome checked(const kernels::Device& gpu, RunSpan span);

  const WorkerContext& context_;
  DeviceLease lease_;
  std::size_t row_ = 0;
  std::shared_ptr<const Prepared> prepared_;
  std::unique_ptr<Drawer> drawer_;
  /// The kinds of work that were checked, each as its method, its runs and the end of its stage.
  std::set<std::tuple<Method, std::int64_t, std::uint64_t>> checked_kinds_;
  std::chrono::steady_clock::time_point last_check_;
};

}  // namespace ptm
