#include "engine/store/job_saver.hpp"

#include <utility>

namespace ptm {

void JobSaver::add(const Digest& key, JobRecord job) {
  constexpr std::size_t most_unsaved = 1 << 14;
  std::unique_lock lock(mutex_);
  unsaved_.emplace_back(key, std::move(job));
  if (unsaved_.size() < most_unsaved && std::chrono::steady_clock::now() - saved_ < save_interval)
    return;
  lock.unlock();
  save();
}

void JobSaver::save() {
  std::unique_lock lock(mutex_);
  saved_ = std::chrono::steady_clock::now();
  StoredJobs jobs = std::exchange(unsaved_, {});
  lock.unlock();
  store_.save(std::move(jobs));
}

}  // namespace ptm
