#pragma once

#include <chrono>
#include <mutex>

#include "engine/store/store.hpp"

namespace ptm {

inline constexpr std::chrono::seconds save_interval(2);

/// Saves jobs that are finished in one go, a few seconds' worth at a time. Thread-safe.
class JobSaver {
 public:
  explicit JobSaver(Store& store) : store_(store) {}

  /// The caller that finds a save due makes it.
  void add(const Digest& key, JobRecord job);
  void save();

 private:
  Store& store_;
  std::mutex mutex_;
  StoredJobs unsaved_;
  std::chrono::steady_clock::time_point saved_ = std::chrono::steady_clock::now();
};

}  // namespace ptm
