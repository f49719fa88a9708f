#include <cmath>

#include "base/runtime/parallel.hpp"
#include "engine/sampling/drawing.hpp"

namespace ptm {
namespace {

/// For each tally, how many of a run's possible numbers it counts. All tallies of a series see the
/// same numbers, so they are those of one category for each run.
std::vector<std::uint64_t> hit_numbers_of(const Laws& laws) {
  std::vector<std::uint64_t> numbers;
  for (const std::vector<double>& law : laws) {
    double below = 0;
    for (std::size_t m = 0; m + 1 < law.size(); ++m) {
      below += law[m];
      numbers.push_back(std::llround(std::ldexp(std::min(1.0, below), kernels::threshold_bits)));
    }
  }
  return numbers;
}

class TableDrawing final : public Drawing {
 public:
  explicit TableDrawing(const RowModel& row) : row_(row), drifts_(row.experiment.drifts()) {}

  Stage stage_of(std::uint64_t /*repetition*/) override { return {.on_host = drifts_}; }

  Steps steps_for(const Slice& slice) override {
    std::vector<std::vector<std::uint64_t>> numbers(drifts_ ? slice.count : 1);
    parallel_for(numbers.size(), [&](std::size_t r) {
      numbers[r] = hit_numbers_of(drifts_ ? drifted_laws(row_, slice.first + r) : row_.model.laws);
    });
    Steps steps;
    int row = 0;
    for (std::size_t i = 0; i < row_.series.size(); ++i) {
      const kernels::Stream stream = row_.key.stream(kernels::table_stream + row_.series[i]);
      const kernels::DrawnRuns runs = slice.runs_of(row_, i);
      for (std::size_t m = 1; m < row_.model.laws[i].size(); ++m, ++row) {
        if (runs.count == 0) continue;
        if (drifts_) {
          kernels::DriftingThresholds plan{stream, {}};
          for (const auto& own : numbers) plan.hit_numbers.push_back(own[row]);
          steps.emplace_back(
              kernels::RunsStep<kernels::DriftingThresholds>{std::move(plan), runs, row});
        } else if (numbers[0][row] > 0) {
          steps.emplace_back(kernels::RunsStep<kernels::ThresholdPlan>{
              kernels::ThresholdPlan::up_to(stream, numbers[0][row] - 1), runs, row});
        }
      }
    }
    return steps;
  }

 private:
  const RowModel& row_;
  bool drifts_;
};

}  // namespace

std::unique_ptr<Drawing> table_drawing(const RowModel& row) {
  return std::make_unique<TableDrawing>(row);
}

}  // namespace ptm
