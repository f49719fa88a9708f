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
