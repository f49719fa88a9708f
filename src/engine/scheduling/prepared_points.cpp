#include "engine/scheduling/prepared_points.hpp"

#include <fmt/format.h>

#include "base/runtime/activity.hpp"

namespace ptm {

Prepared prepared_point(Experiment experiment, const Digest& content, const StudyRecord& study,
                        std::span<const RowRecord> rows) {
  Prepared prepared{std::move(experiment), content, {}};
  if (study.randomized()) {
    prepared.betting = std::make_shared<const BettingModel>(prepared.experiment);
    constexpr double unnoticeable_share = 1e-4;
    if (const double share = prepared.betting->categories.averaged_share();
        share > unnoticeable_share) {
      note(fmt::format(
          "the rarest patterns, up to 1e{:.0f} of the runs, get the mean weights of their sectors; "
          "that keeps the mean evidence, and narrows its spread a little",
          std::ceil(std::log10(share))));
    }
  } else {
    prepared.probabilities = class_probabilities(prepared.experiment, study.orders);
  }
  std::unique_ptr<RowFitter> fitter;
  for (const RowRecord& row : rows) {
    if (!needs_fits(row.method, prepared.experiment)) continue;
    if (!fitter) {
      fitter = prepared.betting
                   ? std::make_unique<RowFitter>(prepared.experiment, prepared.betting->categories)
                   : std::make_unique<RowFitter>(prepared.experiment, study.orders);
    }
    prepared.fits[row.runs] = fitter->fit(row.runs, study.repetitions);
  }
  return prepared;
}

PreparedPoints::Pending PreparedPoints::find_or_start(std::size_t index, std::launch policy) {
  Pending oldest;  // released after the lock, since that may wait for its thread
  const std::lock_guard lock(mutex_);
  for (const auto& [known, pending] : recent_) {
    if (known == index) return pending;
  }
  if (recent_.size() >= kept_) {
    oldest = std::move(recent_.front().second);
    recent_.pop_front();
  }
  recent_.emplace_back(index, std::async(policy, [this, index, activity = Activity::current()] {
                         const Activity::Scope scope(activity);
                         const Computing computing;
                         return std::make_shared<const Prepared>(prepare_(index));
                       }));
  return recent_.back().second;
}

std::shared_ptr<const Prepared> PreparedPoints::get(std::size_t index) {
  return find_or_start(index, std::launch::deferred).get();
}

void PreparedPoints::prefetch(std::size_t index) { find_or_start(index, std::launch::async); }

}  // namespace ptm
