#pragma once

#include "engine/store/results.hpp"
#include "ptm/run.hpp"

namespace ptm {

/// Turns the estimates of single repetitions into rows for a sink.
class RepetitionRows {
 public:
  /// Begins the sink, with this metadata.
  RepetitionRows(const RowList& list, Value meta, RepetitionSink& sink);

  /// Passes on the estimates of a row's repetitions from `first` on.
  void operator()(std::size_t row, std::int64_t first, std::span<const double> estimates) const;

 private:
  const RowList& list_;
  RepetitionSink& sink_;
  std::size_t width_;
  bool tested_;  ///< whether the last estimate is a p-value
};

}  // namespace ptm
