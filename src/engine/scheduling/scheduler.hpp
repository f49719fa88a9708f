#pragma once

#include <deque>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "engine/store/store.hpp"
#include "ptm/run.hpp"

namespace ptm {

/// Whole repetitions of one row, or some runs of one repetition.
struct Task {
  std::size_t row = 0;
  RunSpan span;
  bool whole = true;
  double cost = 0;
  std::size_t next_row = 0;  ///< the first row of the next point with work, or else `row`
};

struct Outcome {
  std::size_t row = 0;
  Piece piece;
  std::vector<double> moments;
  Effort effort = {};
  std::vector<double> estimates = {};  ///< each whole repetition's, if they are listed
  /// The message of a `TooLarge`, if the row cannot be drawn. `piece` then has only the span that
  /// is given up, which is all that was left of the task.
  std::string too_large = {};
};

struct RowSpan {
  std::size_t row;
  RunSpan span;
};

/// How much a worker wants next. Workers steer this, so that slow and fast devices all come back a
/// few times a second.
struct WorkRequest {
  /// The smallest portion takes one core about a millisecond.
  static constexpr double least_cost = 1 << 18;

  double cost = least_cost;  ///< in the units of `repetition_cost`
  std::size_t tasks = 1;
};

/// Where a worker hands in results and gets work. Thread-safe.
class TaskSource {
 public:
  virtual ~TaskSource() = default;
  /// Takes finished work, and gives new tasks. Without any, the worker is done.
  virtual std::vector<Task> exchange(std::vector<Outcome> outcomes, WorkRequest wanted) = 0;
  /// Whether workers should wait for the slowest one before they hand in more.
  [[nodiscard]] virtual bool congested() const { return false; }
};

/// Hands out what `results` lacks of a shard, and records what comes back.
class Scheduler final : public TaskSource {
 public:
  /// `costs` has each row's cost of a repetition. Rows come point by point. With `redraw`, the
  /// whole shard is handed out.
  Scheduler(Results& results, std::vector<double> costs, std::size_t rows_per_point, Shard shard,
            int workers, bool redraw = false);

  std::vector<Task> exchange(std::vector<Outcome> outcomes, WorkRequest wanted) override;
  /// The repetitions that came back, over all rows; a part of one counts as that part.
  [[nodiscard]] double sampled() const { return sampled_; }
  [[nodiscard]] const Effort& effort() const { return effort_; }
  /// The cost of the work that needs a device and has not been handed out.
  [[nodiscard]] double device_cost() const;
  /// What has not been handed out, in order.
  [[nodiscard]] const std::deque<RowSpan>& gaps() const { return gaps_; }
  /// Copies of the jobs that changed since the last call.
  Store::Jobs take_unsaved();

 private:
  [[nodiscard]] RunSpan share_of(std::size_t row, Shard shard) const;
  [[nodiscard]] double cost_of(std::size_t row, RunSpan span) const;
  [[nodiscard]] double progress_of(std::size_t row, RunSpan span) const;
  Task take(double cost);

  Results& results_;
  std::vector<double> costs_;
  std::size_t rows_per_point_;
  int workers_;
  bool counts_runs_;
  std::deque<RowSpan> gaps_;
  Effort effort_;
  double cost_left_ = 0, sampled_ = 0;
  std::set<std::size_t> unsaved_;
  std::mutex mutex_;
};

}  // namespace ptm
