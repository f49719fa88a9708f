#pragma once

#include <span>
#include <vector>

#include "engine/sampling/drawing.hpp"
#include "engine/sampling/method.hpp"

namespace ptm {

/// Turns runs of one row into slices for a device, and their results into totals. These depend on
/// neither the device nor the split.
class Sampler {
 public:
  /// With `listed`, the tallies of each repetition come back to the host.
  Sampler(RowModel row, Method method, double level, bool listed = false);
  Sampler(const Sampler&) = delete;
  Sampler& operator=(const Sampler&) = delete;

  /// Runs that are numbered straight through the repetitions, and the slices that draw them. They
  /// are whole repetitions, or else a part of one.
  struct Work {
    Int128 first = 0, last = 0;  ///< `last` is the one after the end
    bool whole = true;
    std::vector<kernels::RowSlice> slices = {};
  };
  /// Takes the runs from `first` up to `last`, or as many from the start as the host can afford at
  /// once. Unless the method `draws_runs`, they must be whole repetitions. Any thread may call it.
  [[nodiscard]] Work work_for(Int128 first, Int128 last);

  // The thread that drives the device makes these calls. For all the work of a launch, each comes
  // before any call of the next.

  void expect() { reducer_->expect(); }
  /// Gives slices of whole repetitions the plans for their reduction.
  void plan_reduction(std::span<kernels::RowSlice> slices);
  /// The totals of whole repetitions, or the tallies of a part. `estimates` gets those of each
  /// repetition, if they are listed.
  Totals totals_of(std::span<const kernels::RowSlice> slices,
                   std::span<const kernels::SliceResult> results, bool whole,
                   std::vector<double>& estimates);

 private:
  void allow_for_fit(std::uint64_t repetition);

  RowModel row_;
  int tally_rows_;
  bool listed_;
  std::unique_ptr<Drawing> drawing_;
  std::unique_ptr<Reducer> reducer_;
};

}  // namespace ptm
