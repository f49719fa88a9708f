#include <cassert>
#include <cmath>

#include "base/runtime/activity.hpp"
#include "engine/sampling/binomial_table.hpp"
#include "engine/sampling/drawing.hpp"

namespace ptm {
namespace {

/// Building a table costs about as much as this many draws for each root of the runs.
constexpr std::uint64_t table_cost = 16;

class CountsDrawing final : public Drawing {
 public:
  explicit CountsDrawing(const RowModel& row) : row_(row) {
    assert((row.fits != nullptr) == row.experiment.drifts());
    if (row.fits != nullptr) {
      noise_ = std::make_unique<const SlowNoise>(row.experiment);
      return;
    }
    beyond_ = beyond_tallies(row.probabilities);
    if (row.runs <= BinomialTable::max_runs)
      first_tabulated_ = table_cost * static_cast<std::uint64_t>(std::sqrt(row.runs));
  }

  Stage stage_of(std::uint64_t repetition) override {
    if (row_.fits != nullptr) {
      const FitStage& stage = row_.fits->stage_of(repetition);
      return {.end = stage.end, .runs_per_table = stage.fit ? 0 : row_.runs};
    }
    if (repetition < first_tabulated_) return {first_tabulated_};
    kernels::Grid grid{{0, 0}, {1, 1}};
    for (std::size_t i = 0; i < std::min<std::size_t>(2, row_.orders.size()); ++i) {
      grid.first[i] = static_cast<std::int64_t>(tables()[i].least());
      grid.size[i] = tables()[i].size();
    }
    return {.grid = grid};
  }

  void draw(TimedDevice& device, const Slice& slice) override {
    assert(slice.runs == row_.runs);
    if (row_.fits != nullptr) {
      set_drifted_probabilities(device, row_, slice, *noise_, [&](const Experiment& fixed) {
        return beyond_tallies(class_probabilities(fixed, row_.orders));
      });
    }
    int row = 0;
    for (std::size_t i = 0; i < row_.orders.size(); ++i) {
      const kernels::Stream stream = row_.key.stream(kernels::counts_stream + row_.orders[i]);
      for (int link = 0; link < row_.orders[i] / 2; ++link, ++row) {
        if (link == 0 && slice.first >= first_tabulated_) {
          const kernels::TabulatedPlan plan = tables()[i].plan(stream, row);
          device->draw(plan);
        } else {
          device->draw(kernels::BinomialPlan{stream, row_.runs, row, link, share_of(row, link)});
        }
      }
    }
  }

 private:
  [[nodiscard]] double share_of(int row, int link) const {
    if (beyond_.empty()) return -1;
    if (link == 0) return beyond_[row];
    return kernels::link_share<kernels::ScalarDoubles>(beyond_[row], beyond_[row - 1]);
  }

  const std::vector<BinomialTable>& tables() {
    for (std::size_t row = 0; tables_.size() < row_.orders.size();) {
      tables_.emplace_back(row_.runs, beyond_[row]);
      row += row_.orders[tables_.size() - 1] / 2;
    }
    return tables_;
  }

  RowModel row_;
  std::unique_ptr<const SlowNoise> noise_;  ///< under drift
  std::vector<double> beyond_;              ///< without it
  /// It depends on the runs alone, so that a repetition stays the same when the row grows.
  std::uint64_t first_tabulated_ = Stage().end;
  std::vector<BinomialTable> tables_;
};

}  // namespace

void set_drifted_probabilities(TimedDevice& device, const RowModel& row, const Slice& slice,
                               const SlowNoise& noise, const Fitter::Probabilities& exact) {
  const kernels::Stream stream = row.key.stream(kernels::fitted_drift_stream);
  if (const auto& fit = row.fits->stage_of(slice.first).fit)
    return device->evaluate({stream, fit->plan()});
  std::vector<std::vector<double>> own(slice.count);
  parallel_for(slice.count, [&](std::size_t r) {
    std::vector<float> normals(noise.draws().size());
    for (int draw = 0; draw < std::ssize(normals); ++draw)
      normals[draw] = kernels::drift_normal<kernels::Philox>(stream, slice.first + r, draw);
    own[r] = exact(noise.at_normals(normals));
  });
  std::vector<double> beyond;
  for (std::size_t tally = 0; tally < own.front().size(); ++tally) {
    for (const std::vector<double>& repetition : own) beyond.push_back(repetition[tally]);
  }
  device->load_probabilities(beyond);
}

std::unique_ptr<Drawing> counts_drawing(const RowModel& row) {
  return std::make_unique<CountsDrawing>(row);
}

}  // namespace ptm
