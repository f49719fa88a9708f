#include "engine/scheduling/scheduler.hpp"

#include <algorithm>
#include <cassert>

#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

/// With this many repetitions for each shard, whole ones are shared evenly to about 6%.
constexpr std::int64_t evenly_shared_repetitions = 16;
/// Fewer runs of a repetition than this cost more to hand out and record than to draw.
constexpr std::int64_t least_part = 1 << 16;
/// No row has more, and so many still convert to a whole number exactly.
constexpr double max_task_repetitions = 1e15;
/// A portion is at most what is left over this many for each worker, so that all finish together.
constexpr int final_portions_per_worker = 2;

}  // namespace

Scheduler::Scheduler(Results& results, std::vector<double> costs, std::size_t rows_per_point,
                     Shard shard, int workers, bool redraw)
    : results_(results),
      costs_(std::move(costs)),
      rows_per_point_(rows_per_point),
      workers_(workers),
      counts_runs_(std::ranges::all_of(results.rows, draws_runs, &RowRecord::method)) {
  assert(costs_.size() == results.rows.size() && results.jobs.size() == results.rows.size());
  assert(workers > 0 && rows_per_point > 0 && results.rows.size() % rows_per_point == 0);
  double progress = 0;
  for (std::size_t row = 0; row < results.rows.size(); ++row) {
    if (!results.rows[row].defined()) continue;
    const Ledger blank(results.rows[row].runs);
    for (const RunSpan span : (redraw ? blank : results.jobs[row].ledger)
                                  .gaps(results.study.repetitions, share_of(row, shard))) {
      gaps_.push_back({row, span});
      cost_left_ += cost_of(row, span);
      progress += progress_of(row, span);
    }
  }
  Activity::current()->begin_progress(progress, counts_runs_ ? "runs" : "repetitions");
}

/// Points go to the shards whole and in turn, so that each is prepared once. The points of a last,
/// incomplete round are cut into equal parts.
RunSpan Scheduler::share_of(std::size_t row, Shard shard) const {
  const RowRecord& record = results_.rows[row];
  const Int128 all = Int128{record.runs} * results_.study.repetitions;
  const std::size_t point = row / rows_per_point_, points = results_.rows.size() / rows_per_point_;
  if (point < points - points % shard.count) {
    return static_cast<int>(point % shard.count) == shard.index - 1 ? RunSpan{0, all} : RunSpan{};
  }
  const bool by_runs = results_.study.splits(record.method) &&
                       results_.study.repetitions < evenly_shared_repetitions * shard.count;
  const Int128 unit = by_runs ? 1 : record.runs;
  const auto boundary = [&](int part) { return all / unit * part / shard.count * unit; };
  return {boundary(shard.index - 1), boundary(shard.index)};
}

double Scheduler::cost_of(std::size_t row, RunSpan span) const {
  return costs_[row] * static_cast<double>(span.last - span.first) /
         static_cast<double>(results_.rows[row].runs);
}

double Scheduler::device_cost() const {
  double cost = 0;
  for (const auto& [row, span] : gaps_)
    cost += results_.rows[row].method == Method::multinomial ? 0 : cost_of(row, span);
  return cost;
}

double Scheduler::progress_of(std::size_t row, RunSpan span) const {
  const auto runs = static_cast<double>(span.last - span.first);
  return counts_runs_ ? runs * static_cast<double>(results_.study.protocol->series().size())
                      : runs / static_cast<double>(results_.rows[row].runs);
}

Task Scheduler::take(double cost) {
  RowSpan& gap = gaps_.front();
  const RowRecord& row = results_.rows[gap.row];
  const Int128 first = gap.span.first, left = gap.span.last - first;
  const double repetitions = std::min(cost / costs_[gap.row], max_task_repetitions);
  const bool divisible = results_.study.splits(row.method) && row.runs > least_part;
  const bool whole = first % row.runs == 0 && left >= row.runs && (repetitions >= 1 || !divisible);
  const Int128 length =
      whole ? std::clamp<Int128>(static_cast<Int128>(repetitions), 1, left / row.runs) * row.runs
            : std::min<Int128>(
                  {left, row.runs - first % row.runs,
                   std::max<Int128>(least_part, static_cast<Int128>(
                                                    repetitions * static_cast<double>(row.runs)))});
  Task task{gap.row, {first, first + length}, whole, 0, gap.row};
  task.cost = cost_of(task.row, task.span);
  const auto next = std::partition_point(gaps_.begin(), gaps_.end(), [&](const RowSpan& other) {
    return other.row / rows_per_point_ == task.row / rows_per_point_;
  });
  if (next != gaps_.end()) task.next_row = next->row;
  if ((gap.span.first += length) == gap.span.last) gaps_.pop_front();
  return task;
}

std::vector<Task> Scheduler::exchange(std::vector<Outcome> outcomes, WorkRequest wanted) {
  double progress = 0;
  std::vector<Task> tasks;
  {
    const std::lock_guard lock(mutex_);
    for (Outcome& outcome : outcomes) {
      const RowRecord& row = results_.rows[outcome.row];
      JobRecord& job = results_.jobs[outcome.row];
      progress += progress_of(outcome.row, outcome.piece.span);
      sampled_ += cost_of(outcome.row, outcome.piece.span) / costs_[outcome.row];
      job.ledger.record(std::move(outcome.piece), *results_.study.protocol, row.level);
      if (job.moments.empty()) job.moments = std::move(outcome.moments);
      unsaved_.insert(outcome.row);
      const Effort& own = outcome.effort;
      effort_ = {effort_.seconds + own.seconds, effort_.kernel_seconds + own.kernel_seconds,
                 std::max(effort_.fit_error, own.fit_error),
                 std::max(effort_.fit_error_ratio, own.fit_error_ratio)};
    }
    const int portions = final_portions_per_worker * workers_;
    double cost = std::min(wanted.cost, std::max(WorkRequest::least_cost, cost_left_ / portions));
    const std::size_t most = std::min(wanted.tasks, 1 + gaps_.size() / portions);
    while (!gaps_.empty() && tasks.size() < most) {
      if (!tasks.empty() && cost_of(gaps_.front().row, gaps_.front().span) > cost) break;
      tasks.push_back(take(cost));
      cost -= tasks.back().cost;
      cost_left_ -= tasks.back().cost;
    }
  }
  Activity::current()->advance(progress);
  return tasks;
}

Store::Jobs Scheduler::take_unsaved() {
  const std::lock_guard lock(mutex_);
  Store::Jobs jobs;
  for (const std::size_t row : std::exchange(unsaved_, {}))
    jobs.insert_or_assign(results_.rows[row].job, results_.jobs[row]);
  return jobs;
}

}  // namespace ptm
