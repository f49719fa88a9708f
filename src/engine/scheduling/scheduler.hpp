#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <mutex>
#include <span>
#include <string>
#include <unordered_map>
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
  /// Whether workers should wait before they ask for more. One that waits must hold no task.
  [[nodiscard]] virtual bool congested() const { return false; }
};

/// Where a scheduler's rows come from and go to. Any thread may call the functions.
struct RowFlow {
  /// Takes each row once, in any order, when the shard has no more to do for it. Calls overlap.
  std::function<void(std::size_t row, const JobRecord& job)> finish;
  /// Gives what is known of these rows already. It is not set if nothing is.
  std::function<std::vector<JobRecord>(std::span<const RowRecord> rows)> load = {};
  bool saved = false;    ///< whether `take_unsaved` will be called
  bool redrawn = false;  ///< whether the whole shard is handed out, whatever is known
};

/// Hands out what the rows lack of a shard, and records what comes back. It opens the rows a few
/// thousand at a time, and holds only those that are being drawn.
class Scheduler final : public TaskSource {
 public:
  /// `costs` has each row's cost of a repetition. Rows come point by point.
  Scheduler(const RowList& list, std::vector<double> costs, std::size_t rows_per_point, Shard shard,
            int workers, RowFlow flow);

  /// Starts the progress display, before the first task.
  void begin_progress() const;
  /// Whether there is anything to draw, before the first task.
  [[nodiscard]] bool has_work() const { return !gaps_.empty(); }

  std::vector<Task> exchange(std::vector<Outcome> outcomes, WorkRequest wanted) override;
  /// Whether so much is unsaved that no more should be drawn. Only a save ends that.
  [[nodiscard]] bool congested() const override { return unsaved_count_ > 2 * save_portion; }
  [[nodiscard]] bool save_is_due() const { return unsaved_count_ > save_portion; }
  /// The repetitions that came back, over all rows; a part of one counts as that part.
  [[nodiscard]] double sampled() const { return sampled_; }
  [[nodiscard]] const Effort& effort() const { return effort_; }
  /// The cost of the work that needs a device, as far as it is known before the first task.
  [[nodiscard]] double device_cost() const { return device_cost_; }
  /// The runs of a row that belong to the shard.
  [[nodiscard]] RunSpan share_of(std::size_t row) const;
  /// The jobs that changed since the last call.
  StoredJobs take_unsaved();

 private:
  /// Four times as many rows may be unsaved or in a save, which is 60 MB at five orders.
  static constexpr std::size_t save_portion = 12'000;

  struct OpenRow {
    JobRecord job;
    Int128 left = 0;       ///< the runs that have yet to come back
    bool unsaved = false;  ///< whether `job` has changed since it was loaded or taken
    bool refused = false;  ///< whether it was found too large this time
  };
  using Finished = std::vector<std::pair<std::size_t, JobRecord>>;

  [[nodiscard]] double cost_of(std::size_t row, RunSpan span) const;
  [[nodiscard]] double progress_of(std::size_t row, RunSpan span) const;
  /// Adds a span to the work that is expected, or with the sign -1 takes it off. Returns the same
  /// for the progress.
  double expect(std::size_t row, RunSpan span, double sign);
  /// Whether rows must be opened before so many tasks can be handed out.
  [[nodiscard]] bool lacks(std::size_t tasks) const;
  void open_rows(std::size_t tasks);
  void record(std::vector<Outcome> outcomes);
  /// Returns the progress that the rest of the row would have made.
  double refuse(std::size_t row, OpenRow& open, std::string reason);
  std::vector<Task> hand_out(WorkRequest wanted);
  Task take(double cost);

  const RowList& list_;
  std::vector<double> costs_;
  std::size_t rows_per_point_;
  Shard shard_;
  int workers_;
  RowFlow flow_;
  double
      series_;  ///< how many series a run stands for in the progress; 0 if that counts repetitions
  std::size_t opened_ = 0;    ///< the rows before this one are open or finished
  std::size_t unopened_ = 0;  ///< how many of the others the shard has a share of
  std::unordered_map<std::size_t, OpenRow> open_;
  std::deque<RowSpan> gaps_;  ///< what has not been handed out of those, in order
  StoredJobs unsaved_;        ///< of finished rows
  std::atomic<std::size_t> unsaved_count_ = 0;
  Effort effort_;
  double expected_progress_ = 0;
  double cost_left_ = 0, device_cost_ = 0, sampled_ = 0;
  std::mutex mutex_, opening_;
};

}  // namespace ptm
