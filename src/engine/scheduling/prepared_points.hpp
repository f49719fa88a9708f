#pragma once

#include <deque>
#include <functional>
#include <future>
#include <memory>
#include <mutex>

#include "base/math/digest.hpp"
#include "engine/sampling/drift/stages.hpp"
#include "engine/store/results.hpp"

namespace ptm {

/// A point with the tables that its sampling needs.
struct Prepared {
  Experiment experiment;
  Digest content;  ///< tells apart the random numbers of experiments with the same seed
  std::vector<ClassProbabilities> probabilities;
  std::map<std::int64_t, RowFits> fits = {};         ///< by runs, for the rows that need them
  std::shared_ptr<const BettingModel> betting = {};  ///< in place of `probabilities`
};

/// For these rows of one point.
Prepared prepared_point(Experiment experiment, const Digest& content, const StudyRecord& study,
                        std::span<const RowRecord> rows);

/// Prepares each point once for all workers, and keeps the last few. Thread-safe.
class PreparedPoints {
 public:
  using Prepare = std::function<Prepared(std::size_t index)>;

  PreparedPoints(Prepare prepare, std::size_t kept) : prepare_(std::move(prepare)), kept_(kept) {}

  std::shared_ptr<const Prepared> get(std::size_t index);
  /// Starts on a point in the background, for the host to work while devices sample.
  void prefetch(std::size_t index);

 private:
  using Pending = std::shared_future<std::shared_ptr<const Prepared>>;

  Pending find_or_start(std::size_t index, std::launch policy);

  Prepare prepare_;
  std::size_t kept_;
  std::mutex mutex_;
  std::deque<std::pair<std::size_t, Pending>> recent_;
};

}  // namespace ptm
