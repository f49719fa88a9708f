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
    if (!fitter) {
      fitter.emplace(
          experiment, *model,
          sweep != nullptr ? sweep->slow_noise().fit_for(smoothed, experiment, *model) : nullptr);
    }
    fits[row.runs] = fitter->fit(std::ranges::max(protocol->series_runs(row.runs)), repetitions);
  }
}

std::shared_ptr<const Prepared> PreparedPoints::get(std::size_t index) {
  std::unique_lock lock(mutex_);
  for (const auto& entry : recent_) {
    if (entry.first != index) continue;
    const Pending pending = entry.second;
    lock.unlock();
    if (pending.wait_for(std::chrono::seconds(0)) != std::future_status::ready) {
      const Supervising idle;
      pending.wait();
    }
    return pending.get();
  }
  std::packaged_task task([&] { return std::make_shared<const Prepared>(prepare_(index)); });
  const Pending pending = recent_.emplace_back(index, task.get_future()).second;
  Pending oldest;  // released after the lock
  if (recent_.size() > kept_) {
    oldest = std::move(recent_.front().second);
    recent_.pop_front();
  }
  lock.unlock();
  task();
  return pending.get();
}

}  // namespace ptm
