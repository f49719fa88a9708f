#pragma once

#include <condition_variable>
#include <cstddef>
#include <functional>
#include <mutex>

namespace ptm {

/// The threads that the current command may use.
int thread_count();

/// Whether the caller set `thread_count`, which then bounds all threads that compute at a time.
bool threads_capped();

/// Calls `body(i)` for every i below `count` on the command's threads. Calls may nest. If some
/// throw, the exception of the lowest such i is rethrown.
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& body);

/// Calls `start`, which starts threads and throws nothing else. If the system refuses one, the
/// error says so, with the remedy.
void start_threads(const std::function<void()>& start);

/// Counts how many more threads of a command may compute, beside the command's own.
class ThreadBudget {
 public:
  /// A cap of 0 means no limit.
  explicit ThreadBudget(int cap) : capped_(cap > 0), free_(cap - 1) {}

  /// Waits until a thread is free, and takes it.
  void take();
  /// Takes up to `most` free threads without waiting, and returns how many.
  int take_free(int most);
  void give_back(int count);

 private:
  bool capped_;
  int free_;
  std::mutex mutex_;
  std::condition_variable freed_;
};

/// While it lives, a thread that the command started counts against the budget. That thread must
/// not wait for another one meanwhile.
class Computing {
 public:
  Computing();
  ~Computing();
  Computing(const Computing&) = delete;
  Computing& operator=(const Computing&) = delete;
};

/// While it lives, a thread that waits leaves its share of the budget to others.
class Supervising {
 public:
  Supervising();
  ~Supervising();
  Supervising(const Supervising&) = delete;
  Supervising& operator=(const Supervising&) = delete;
};

}  // namespace ptm
