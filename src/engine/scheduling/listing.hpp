#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <set>

#include "engine/scheduling/scheduler.hpp"

namespace ptm {

/// Stands before a scheduler, and passes on each repetition's estimates in the order of rows and
/// repetitions, whoever finishes first.
class Listing final : public TaskSource {
 public:
  /// Takes the estimates of a row's repetitions from `first` on. Calls do not overlap.
  using Take =
      std::function<void(std::size_t row, std::int64_t first, std::span<const double> estimates)>;

  /// The scheduler must have handed out nothing yet, and its work must be whole repetitions.
  Listing(Scheduler& scheduler, const RowList& list, Take take);

  std::vector<Task> exchange(std::vector<Outcome> outcomes, WorkRequest wanted) override;
  [[nodiscard]] bool congested() const override;

 private:
  struct Early {
    Piece piece;
    std::vector<double> estimates;
  };

  void pass_on(std::size_t row, Early& early);
  /// Passes on all whose turn has come.
  void catch_up();

  Scheduler& scheduler_;
  const RowList& list_;
  Take take_;
  std::mutex mutex_;
  RowSpan expected_;               ///< what has yet to be passed on of the row whose turn it is
  std::set<std::size_t> refused_;  ///< the later rows that are too large
  std::map<std::pair<std::size_t, Int128>, Early> early_;  ///< by row and first run
  std::atomic<std::size_t> held_ = 0;                      ///< how many estimates wait in those
  Totals tallies_;  ///< of the repetition whose parts are coming in
};

}  // namespace ptm
