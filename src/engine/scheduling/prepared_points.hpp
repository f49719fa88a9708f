#pragma once

#include <deque>
#include <functional>
#include <future>
#include <memory>
#include <mutex>

#include "engine/sampling/drift/stages.hpp"
#include "engine/sampling/sweep_fits.hpp"
#include "engine/store/results.hpp"

namespace ptm {

/// A point with the tables that the sampling of its rows needs.
struct Prepared : SampledPoint {
  /// `index` is the point's place in `sweep`, if it has one.
  Prepared(SampledPoint point, std::span<const RowRecord> rows, std::int64_t repetitions,
           SweepFits* sweep = nullptr, std::size_t index = 0);

  std::shared_ptr<const RunModel> model;
  std::map<std::int64_t, RowFits> fits;  ///< by runs, for the rows that need them
};

/// Prepares each point once for all workers, and keeps the last few. Thread-safe.
class PreparedPoints {
 public:
  using Prepare = std::function<Prepared(std::size_t index)>;

  PreparedPoints(Prepare prepare, std::size_t kept) : prepare_(std::move(prepare)), kept_(kept) {}

  /// The calling thread must be `Computing`. While it waits for another, it is not.
  std::shared_ptr<const Prepared> get(std::size_t index);

 private:
  using Pending = std::shared_future<std::shared_ptr<const Prepared>>;

  Prepare prepare_;
  std::size_t kept_;
  std::mutex mutex_;
  std::deque<std::pair<std::size_t, Pending>> recent_;
};

}  // namespace ptm
