#include <cmath>

#include "base/runtime/activity.hpp"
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
  explicit TableDrawing(const RowModel& row) : row_(row) {
    for (std::size_t i = 0; i < row.series.size(); ++i)
      streams_.insert(streams_.end(), row.model.laws[i].size() - 1,
                      row.key.stream(kernels::table_stream + row.series[i]));
    if (!row.experiment.drifts()) numbers_ = hit_numbers_of(row.model.laws);
  }

  void draw(TimedDevice& device, const Slice& slice) override {
    if (numbers_.empty()) return draw_drifting(device, slice);
    for (int row = 0; row < std::ssize(streams_); ++row) {
      if (numbers_[row] == 0) continue;
      device->tally(kernels::ThresholdPlan::up_to(streams_[row], numbers_[row] - 1),
                    slice.range(row_), row);
    }
  }

 private:
  void draw_drifting(TimedDevice& device, const Slice& slice) const {
    std::vector<std::vector<std::uint64_t>> rows(streams_.size());
    for (std::uint64_t r = 0; r < slice.count; ++r) {
      interruption_point();
      const auto own = hit_numbers_of(drifted_laws(row_, slice.first + r));
      for (std::size_t row = 0; row < rows.size(); ++row) rows[row].push_back(own[row]);
    }
    for (int row = 0; row < std::ssize(rows); ++row) {
      device->tally(kernels::DriftingThresholdPlan{streams_[row], view_of(rows[row])},
                    slice.range(row_), row);
    }
  }

  RowModel row_;
  std::vector<kernels::Stream> streams_;
  std::vector<std::uint64_t> numbers_;  ///< empty under drift
};

}  // namespace

std::unique_ptr<Drawing> table_drawing(const RowModel& row) {
  return std::make_unique<TableDrawing>(row);
}

}  // namespace ptm
