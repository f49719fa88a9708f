#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "engine/sampling/backend.hpp"
#include "engine/scheduling/cluster_link.hpp"
#include "engine/scheduling/listing.hpp"
#include "engine/scheduling/row_work.hpp"

namespace ptm {

/// What a campaign samples: a row for each point and each number of runs.
struct CampaignInput {
  StudyRecord study;
  std::vector<std::int64_t> runs;
  Method method = Method::automatic;
  /// Its points need no `content`.
  PointSource point;
  std::size_t points = 1;
  using Visit = std::function<void(std::size_t index, const SampledPoint& point)>;
  /// Visits each point that has a state, with its `content`, and may do so on several threads.
  std::function<void(const Visit& visit)> survey;
  std::function<std::vector<Cell>(std::size_t index)> swept = [](std::size_t) {
    return std::vector<Cell>();
  };
  /// Calls `work`, and may add to the message of an error which point it was about.
  std::function<void(std::size_t index, const std::function<void()>& work)> at_point =
      [](std::size_t, const std::function<void()>& work) { work(); };
  std::vector<GridAxis> grid = {};
};

/// All the sampling of one `run` or `sample`, in one process.
class Campaign {
 public:
  /// What rank 0 does beside the drawing.
  struct Extras {
    /// Takes each row once, as `RowFlow::finish` does.
    std::function<void(std::size_t row, const JobRecord& job)> finish;
    /// Whether the definition of a stored study leaves the method to `auto`.
    std::function<bool(const Value& definition)> leaves_method_open = {};
    /// If set, it is told how many repetitions will come, and says who takes their estimates.
    std::function<Listing::Take(double repetitions)> begin_listing = {};
  };

  /// Throws `ArgumentError` if the method or the back end cannot serve. `options` must outlive
  /// this.
  Campaign(CampaignInput input, const RunOptions& options);

  /// Whether this process is rank 0, which calls `lead`. The others call `follow`.
  [[nodiscard]] bool leads() const { return cluster_ == nullptr || cluster_->rank() == 0; }
  /// Draws what the store lacks of the shard, with the other ranks, and saves it as it goes.
  void lead(const Extras& extras);
  void follow();

  [[nodiscard]] const RowList& list() const { return list_; }
  [[nodiscard]] const Backend& backend() const { return backend_; }
  [[nodiscard]] int ranks() const { return cluster_ != nullptr ? cluster_->size() : 1; }
  /// The repetitions that `lead` had drawn, over all rows, and how that work went.
  [[nodiscard]] double sampled() const { return sampled_; }
  [[nodiscard]] const Effort& effort() const { return effort_; }

 private:
  [[nodiscard]] int workers() const { return backend_.workers(thread_count()); }
  [[nodiscard]] double rows_per_rank() const {
    return static_cast<double>(list_.rows.size()) / options_.shard.count / ranks();
  }
  void list_rows(bool first_auto);
  std::string name_jobs();
  std::optional<std::string> follow_first_auto(const Store& store, const Extras& extras);
  [[nodiscard]] bool may_draw_otherwise(const Store& store) const;
  [[nodiscard]] Prepared prepare(std::size_t index) const;
  [[nodiscard]] double repetitions_to_list(const Scheduler& scheduler) const;
  WorkerContext worker_context();
  void supervise(TaskSource& source, const Scheduler& scheduler, const ClusterStart& start,
                 const std::function<void()>& save);

  CampaignInput input_;
  const RunOptions& options_;
  Cluster* cluster_;
  Backend backend_;
  bool listed_ = false;
  RowList list_;
  std::vector<double> costs_;     ///< the cost of one repetition of each row
  std::vector<Digest> contents_;  ///< of each point
  /// Whether an earlier sampler may have drawn other numbers.
  std::atomic<bool> draws_anew_ = false;
  mutable SweepFits fits_{input_.grid, input_.point};
  PreparedPoints prepared_;
  double sampled_ = 0;
  Effort effort_;
};

}  // namespace ptm
