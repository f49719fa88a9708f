#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/runtime/parallel.hpp"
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
    if (row.fits != nullptr) return;
    beyond_ = beyond_tallies(row.model.laws);
    const auto runs = static_cast<std::uint64_t>(std::ranges::max(row.series_runs));
    if (runs <= BinomialTable::max_runs && !row.model.many_categories)
      first_tabulated_ = table_cost * static_cast<std::uint64_t>(std::sqrt(runs));
  }

  Stage stage_of(std::uint64_t repetition) override {
    if (row_.fits != nullptr) {
      const FitStage& stage = row_.fits->stage_of(repetition);
      return {.end = stage.end, .runs_per_table = stage.fit ? 0 : row_.runs, .on_host = !stage.fit};
    }
    if (repetition < first_tabulated_) return {first_tabulated_};
    kernels::Grid grid{{0, 0}, {1, 1}};
    for (std::size_t i = 0; i < std::min<std::size_t>(2, row_.series.size()); ++i) {
      grid.first[i] = static_cast<std::int64_t>(tables()[i].least());
      grid.size[i] = tables()[i].size();
    }
    return {.grid = grid};
  }

  Steps steps_for(const Slice& slice) override {
    assert(slice.runs == row_.runs);
    Steps steps;
    if (row_.fits != nullptr) steps.push_back(drifted_probabilities(slice));
    kernels::BinomialChain chain;
    int row = 0;
    for (std::size_t i = 0; i < row_.series.size(); ++i) {
      const kernels::Stream stream = row_.key.stream(kernels::counts_stream + row_.series[i]);
      for (int link = 0; link + 1 < std::ssize(row_.model.laws[i]); ++link, ++row) {
        if (link == 0 && slice.first >= first_tabulated_) {
          steps.emplace_back(tables()[i].plan(stream, row));
        } else if (row_.model.many_categories) {
          // A stream has room for only 256 links, so each of these has a stream of its own.
          chain.links.push_back({row_.key.stream(kernels::category_stream + row), row_.runs_of(i),
                                 row, std::min(link, 1), share_of(row, link)});
        } else {
          chain.links.push_back({stream, row_.runs_of(i), row, link, share_of(row, link)});
        }
      }
    }
    if (!chain.links.empty()) steps.emplace_back(std::move(chain));
    return steps;
  }

 private:
  /// Gives each repetition its probabilities: by the stage's fit, or else exactly, on the host.
  [[nodiscard]] kernels::Step drifted_probabilities(const Slice& slice) const {
    const kernels::Stream stream = row_.key.stream(kernels::fitted_drift_stream);
    if (const auto& fit = row_.fits->stage_of(slice.first).fit)
      return kernels::DriftPlan{stream, fit->plan()};
    const SlowNoise noise(row_.experiment);
    const std::size_t rows = row_.model.tallies();
    std::vector<double> beyond(rows * slice.count);
    parallel_for(slice.count, [&](std::size_t r) {
      std::vector<float> normals(noise.draws().size());
      for (int draw = 0; draw < std::ssize(normals); ++draw)
        normals[draw] = kernels::drift_normal<kernels::Philox>(stream, slice.first + r, draw);
      std::ranges::copy(beyond_tallies(row_.model.laws_in(noise.at_normals(normals), {})),
                        beyond.data() + r * rows);
    });
    return kernels::HostProbabilities{std::move(beyond)};
  }

  [[nodiscard]] double share_of(int row, int link) const {
    if (beyond_.empty()) return -1;
    if (link == 0) return beyond_[row];
    return kernels::link_share<kernels::ScalarDoubles>(beyond_[row], beyond_[row - 1]);
  }

  const std::vector<BinomialTable>& tables() {
    for (std::size_t row = 0; tables_.size() < row_.series.size();) {
      tables_.emplace_back(row_.runs_of(tables_.size()), beyond_[row]);
      row += row_.model.laws[tables_.size() - 1].size() - 1;
    }
    return tables_;
  }

  const RowModel& row_;
  std::vector<double> beyond_;  ///< empty under drift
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
