#pragma once

#include <condition_variable>
#include <functional>
#include <thread>

#include "base/runtime/activity.hpp"
#include "engine/scheduling/row_work.hpp"

namespace ptm {

/// Threads that each drive one device until the tasks run out, or one of them fails. While they
/// live, the thread that made them must do no long computation.
class Workers {
 public:
  Workers(const WorkerContext& context, TaskSource& source, int count);
  /// Lets the workers hand in the tasks that they are on, and waits for that.
  ~Workers();
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;

  /// Waits for up to this long, and is true once all are done. Rethrows the first failure.
  bool wait_for(std::chrono::microseconds time);

 private:
  /// All that one worker's thread does.
  void live(int worker, Activity* activity);
  /// One worker's loop. `outcomes` holds the results that it has not handed in yet.
  void work(int worker, std::vector<Outcome>& outcomes);

  const WorkerContext& context_;
  TaskSource& source_;
  Supervising supervising_;
  std::atomic<bool> stopping_ = false;
  std::mutex mutex_;
  std::condition_variable changed_;
  int running_;
  std::exception_ptr failure_;
  std::vector<std::jthread> threads_;
};

/// Runs `count` workers until the tasks run out.
void work_through(const WorkerContext& context, TaskSource& source, int count);

}  // namespace ptm
