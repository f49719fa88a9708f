#pragma once

#include <span>
#include <vector>

#include "engine/sampling/drawing.hpp"
#include "engine/sampling/method.hpp"
#include "protocols/fixed/certification_edge.hpp"
#include "protocols/fixed/estimator.hpp"

namespace ptm {

/// Draws the repetitions of one row on one device, and reduces them. Its results depend on neither
/// the device nor the split, and it gets quicker as it learns where the data certify.
class Sampler {
 public:
  Sampler(const RowModel& row, Method method, double level, kernels::Device& device);

  /// The repetitions from this one up to there are drawn by the same kernels.
  std::uint64_t stage_end(std::uint64_t repetition) { return drawing_->stage_of(repetition).end; }
  /// The most runs of each circuit that should be asked for in one call, from this repetition on.
  Int128 affordable_runs(std::uint64_t repetition);

  /// The totals of whole repetitions. `listed`, if set, gets the `Estimator::estimates` of each.
  Totals repetitions(std::uint64_t first, std::uint64_t count,
                     std::vector<double>* listed = nullptr);
  /// The tallies of some runs of one repetition; of all, unless the method `draws_runs`.
  Totals part_of_repetition(std::uint64_t repetition, std::uint64_t first_run, std::uint64_t count);

  /// The time in kernels since the last call.
  double take_kernel_seconds() { return device_.take_seconds(); }

 private:
  /// Draws batch after batch, and calls `take` with the size of each.
  void draw_batches(std::uint64_t first, std::uint64_t end,
                    const std::function<void(std::uint64_t)>& take);
  void reduce_in_kernels(std::uint64_t first, std::uint64_t end, const Stage& stage,
                         Totals& totals);
  void reduce_on_host(std::uint64_t first, std::uint64_t end, Totals& totals,
                      std::vector<double>* listed);
  void settle_bets(std::uint64_t first, std::uint64_t end, Totals& totals,
                   std::vector<double>* listed);

  RowModel row_;
  double level_;
  Method method_;
  int tally_rows_;
  std::unique_ptr<kernels::Device> host_;  ///< for `multinomial`, which needs no other
  TimedDevice device_;
  std::unique_ptr<Drawing> drawing_;
  Estimator estimator_;
  CertificationEdge edge_;
};

}  // namespace ptm
