#include "engine/scheduling/prepared_points.hpp"

#include "base/runtime/activity.hpp"

namespace ptm {

Prepared::Prepared(SampledPoint point, std::span<const RowRecord> rows, std::int64_t repetitions,
                   SweepFits* sweep, std::size_t index)
    : SampledPoint(std::move(point)) {
  const Smoothed smoothed =
      sweep != nullptr ? sweep->at(index, *this) : Smoothed(experiment, *protocol);
  const auto expected = [](const Experiment& of, const ProtocolModel& under) {
    return under.expectations(of);
  };
  model = protocol->run_model(experiment, smoothed("expectations", expected));
  if (!model) model = protocol->run_model(experiment, smoothed.exact(expected));
  std::optional<RowFitter> fitter;
  for (const RowRecord& row : rows) {
    if (!needs_fits(row.method, experiment)) continue;
    if (!fitter) fitter.emplace(experiment, *model);
    fits[row.runs] = fitter->fit(row.runs, repetitions);
  }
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
