#pragma once

#include <span>
#include <vector>

#include "engine/sampling/drawing.hpp"
#include "engine/sampling/method.hpp"

namespace ptm {

/// Draws the repetitions of one row on one device, and reduces them. Its results depend on neither
/// the device nor the split, and it gets quicker as it learns where the data certify.
class Sampler {
 public:
  Sampler(const RowModel& row, Method method, double level, kernels::Device& device);

  /// The repetition after the last one that is drawn in the same way as this one.
  std::uint64_t stage_end(std::uint64_t repetition) { return drawing_->stage_of(repetition).end; }
  /// The most runs of each circuit that should be asked for in one call, from this repetition on.
  Int128 affordable_runs(std::uint64_t repetition);

  /// The totals of whole repetitions. `listed`, if set, gets the estimates of each.
  Totals repetitions(std::uint64_t first, std::uint64_t count,
                     std::vector<double>* listed = nullptr);
  /// The tallies of some runs of one repetition. Unless the method `draws_runs`, ask for all.
  Totals part_of_repetition(std::uint64_t repetition, std::uint64_t first_run, std::uint64_t count);

  /// The time in kernels since the last call.
  double take_kernel_seconds() { return device_.take_seconds(); }

 private:
  /// Adds the batch that the device has drawn, which has `size` repetitions.
  void reduce_on_host(std::uint64_t size, Totals& totals, std::vector<double>* listed);

  RowModel row_;
  Method method_;
  int tally_rows_;
  std::unique_ptr<kernels::Device> host_;  ///< for `multinomial`, which needs no other
  TimedDevice device_;
  std::unique_ptr<Drawing> drawing_;
  std::unique_ptr<Reducer> reducer_;
};

}  // namespace ptm
