#include <cassert>
#include <cmath>

#include "base/runtime/activity.hpp"
#include "engine/sampling/binomial_table.hpp"
#include "engine/sampling/drawing.hpp"

namespace ptm {
namespace {

/// Building a table costs about as much as this many draws for each root of the runs.
constexpr std::uint64_t table_cost = 16;

/// Draws each series as a chain of binomial counts, one link for each tally.
class CountsDrawing final : public Drawing {
 public:
  explicit CountsDrawing(const RowModel& row) : row_(row) {
    assert((row.fits != nullptr) == row.experiment.drifts());
    if (row.fits != nullptr) {
      noise_ = std::make_unique<const SlowNoise>(row.experiment);
      return;
    }
    beyond_ = beyond_tallies(row.model.laws);
    if (row.runs <= BinomialTable::max_runs && !row.model.many_categories)
      first_tabulated_ = table_cost * static_cast<std::uint64_t>(std::sqrt(row.runs));
  }

  Stage stage_of(std::uint64_t repetition) override {
    if (row_.fits != nullptr) {
      const FitStage& stage = row_.fits->stage_of(repetition);
      return {.end = stage.end, .runs_per_table = stage.fit ? 0 : row_.runs};
    }
    if (repetition < first_tabulated_) return {first_tabulated_};
    kernels::Grid grid{{0, 0}, {1, 1}};
    for (std::size_t i = 0; i < std::min<std::size_t>(2, row_.series.size()); ++i) {
      grid.first[i] = static_cast<std::int64_t>(tables()[i].least());
      grid.size[i] = tables()[i].size();
    }
    return {.grid = grid};
  }

  void draw(TimedDevice& device, const Slice& slice) override {
    assert(slice.runs == row_.runs);
    if (row_.fits != nullptr) set_drifted_probabilities(device, slice);
    int row = 0;
    for (std::size_t i = 0; i < row_.series.size(); ++i) {
      const kernels::Stream stream = row_.key.stream(kernels::counts_stream + row_.series[i]);
      for (int link = 0; link + 1 < std::ssize(row_.model.laws[i]); ++link, ++row) {
        if (link == 0 && slice.first >= first_tabulated_) {
          const kernels::TabulatedPlan plan = tables()[i].plan(stream, row);
          device->draw(plan);
        } else if (row_.model.many_categories) {
          // A stream has room for only 256 links, so each of these has a stream of its own.
          device->draw(kernels::BinomialPlan{row_.key.stream(kernels::category_stream + row),
                                             row_.runs, row, std::min(link, 1),
                                             share_of(row, link)});
        } else {
          device->draw(kernels::BinomialPlan{stream, row_.runs, row, link, share_of(row, link)});
        }
      }
    }
  }

 private:
  /// Gives each repetition its probabilities: by the stage's fit, or else exactly, on the host.
  void set_drifted_probabilities(TimedDevice& device, const Slice& slice) const {
    const kernels::Stream stream = row_.key.stream(kernels::fitted_drift_stream);
    if (const auto& fit = row_.fits->stage_of(slice.first).fit)
      return device->evaluate({stream, fit->plan()});
    std::vector<double> beyond(row_.model.tallies() * slice.count);
    parallel_for(slice.count, [&](std::size_t r) {
      std::vector<float> normals(noise_->draws().size());
      for (int draw = 0; draw < std::ssize(normals); ++draw)
        normals[draw] = kernels::drift_normal<kernels::Philox>(stream, slice.first + r, draw);
      const auto own = beyond_tallies(row_.model.laws_in(noise_->at_normals(normals), {}));
      for (std::size_t row = 0; row < own.size(); ++row) beyond[row * slice.count + r] = own[row];
    });
    device->load_probabilities(beyond);
  }

  [[nodiscard]] double share_of(int row, int link) const {
    if (beyond_.empty()) return -1;
    if (link == 0) return beyond_[row];
    return kernels::link_share<kernels::ScalarDoubles>(beyond_[row], beyond_[row - 1]);
  }

  const std::vector<BinomialTable>& tables() {
    for (std::size_t row = 0; tables_.size() < row_.series.size();) {
      tables_.emplace_back(row_.runs, beyond_[row]);
      row += row_.model.laws[tables_.size() - 1].size() - 1;
    }
    return tables_;
  }

  RowModel row_;
  std::unique_ptr<const SlowNoise> noise_;  ///< under drift
  std::vector<double> beyond_;              ///< without it
  /// The first repetition that draws from a table. It depends on the runs alone, so that a
  /// repetition stays the same when the row grows.
  std::uint64_t first_tabulated_ = Stage().end;
  std::vector<BinomialTable> tables_;
};

}  // namespace

std::unique_ptr<Drawing> counts_drawing(const RowModel& row) {
  return std::make_unique<CountsDrawing>(row);
}

}  // namespace ptm
