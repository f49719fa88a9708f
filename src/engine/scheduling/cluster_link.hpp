#pragma once

// The talk between rank 0, which holds the scheduler, and the other ranks.

#include "engine/scheduling/scheduler.hpp"
#include "ptm/cluster.hpp"

namespace ptm {

/// What rank 0 tells the others.
struct ClusterStart {
  std::int64_t seed = 0;
  std::string identity = {};  ///< a hash that they check against their own reading of the study
  bool listed = false;        ///< whether it wants the estimates of each repetition
  double cost_per_rank = 0;   ///< the cost of each rank's share of the work for devices
};

/// Rank 0's end of the link.
class ClusterServer {
 public:
  /// Tells the other ranks to start.
  ClusterServer(Cluster& cluster, TaskSource& source, const ClusterStart& start);

  /// Answers what has come. True once every other rank has left.
  bool serve();

 private:
  Cluster& cluster_;
  TaskSource& source_;
  int present_;
};

/// Another rank's end of the link, which its workers share.
class ClusterClient final : public TaskSource {
 public:
  /// Waits for rank 0 to start.
  explicit ClusterClient(Cluster& cluster);

  [[nodiscard]] const ClusterStart& start() const { return start_; }

  std::vector<Task> exchange(std::vector<Outcome> outcomes, WorkRequest wanted) override;
  /// Passes this rank's notes on.
  void leave(const std::vector<Note>& notes);

 private:
  std::string await();

  Cluster& cluster_;
  ClusterStart start_;
  std::mutex mutex_;
};

}  // namespace ptm
