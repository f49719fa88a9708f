#include "engine/scheduling/workers.hpp"

#include <algorithm>
#include <deque>

namespace ptm {
namespace {

/// Long against an exchange between machines, short against Ctrl-C.
constexpr double portion_seconds = 0.08;
constexpr double max_portion_tasks = 4096;
/// From one portion to the next, since a short one is timed badly.
constexpr double max_cost_growth = 4, max_task_growth = 2;
/// A portion that takes this much longer than planned is handed in bit by bit.
constexpr double overdue_portions = 4;

double seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() + 1e-9;
}

}  // namespace

Workers::Workers(const WorkerContext& context, TaskSource& source, int count)
    : context_(context), source_(source), running_(count) {
  threads_.reserve(count);
  try {
    start_threads([&] {
      for (int worker = 0; worker < count; ++worker)
        threads_.emplace_back(&Workers::live, this, worker, Activity::current());
    });
  } catch (...) {
    // Those that did start must not do the whole job first.
    stopping_ = true;
    throw;
  }
}

void Workers::live(int worker, Activity* activity) {
  const Activity::Scope scope(activity);
  std::exception_ptr failure;
  std::vector<Outcome> outcomes;
  try {
    try {
      work(worker, outcomes);
    } catch (...) {
      // What was finished before a fault is good.
      if (!outcomes.empty()) source_.exchange(std::move(outcomes), {.tasks = 0});
      throw;
    }
  } catch (...) {
    failure = std::current_exception();
  }
  const std::lock_guard lock(mutex_);
  if (!failure_) failure_ = failure;
  --running_;
  changed_.notify_all();
}

Workers::~Workers() { stopping_ = true; }

bool Workers::wait_for(std::chrono::microseconds time) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, time, [&] { return running_ == 0 || failure_; });
  if (failure_) std::rethrow_exception(failure_);
  return running_ == 0;
}

void Workers::work(int worker, std::vector<Outcome>& outcomes) {
  RowWork rows(context_, worker, outcomes);
  const auto hand_in = [&] { source_.exchange(std::exchange(outcomes, {}), {.tasks = 0}); };
  WorkRequest wanted;
  for (;;) {
    if (source_.congested()) {
      rows.drain();
      hand_in();
    }
    while (source_.congested() && !stopping_)
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    if (stopping_) wanted.tasks = 0;
    const std::vector<Task> tasks = source_.exchange(std::exchange(outcomes, {}), wanted);
    if (tasks.empty()) {
      rows.drain();
      if (!outcomes.empty()) hand_in();
      return;
    }

    const auto started = std::chrono::steady_clock::now();
    for (std::deque<Task> left(tasks.begin(), tasks.end()); !left.empty(); rows.take(left)) {
      if (outcomes.empty() ||
          (!context_.listed && seconds_since(started) < overdue_portions * portion_seconds))
        continue;
      hand_in();
      if (stopping_) return;
    }
    if (!rows.on_gpu()) rows.drain();

    // Preparing limits how many rows are taken, but not how much of one: that would only make
    // more workers prepare the same point.
    double cost = 0;
    for (const Task& task : tasks) cost += task.cost;
    const double seconds = seconds_since(started), preparing = rows.take_preparing_seconds() + 1e-9;
    wanted.cost = rows.on_gpu()
                      ? rows.batch_cost()
                      : std::min(std::max(WorkRequest::least_cost, max_cost_growth * cost),
                                 cost * portion_seconds / std::max(seconds - preparing, 1e-9));
    // The time that a GPU's worker spends waiting says nothing about its rows.
    const double pace = portion_seconds / (rows.on_gpu() ? preparing / thread_count() : seconds);
    wanted.tasks = static_cast<std::size_t>(
        std::clamp(static_cast<double>(tasks.size()) * std::min(max_task_growth, pace),
                   rows.on_gpu() ? std::min<double>(thread_count(), max_portion_tasks) : 1.0,
                   max_portion_tasks));
  }
}

void work_through(const WorkerContext& context, TaskSource& source, int count) {
  Workers workers(context, source, count);
  while (!workers.wait_for(std::chrono::milliseconds(100))) interruption_point();
}

}  // namespace ptm
