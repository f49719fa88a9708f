// The counts of the randomised protocol's categories.

#include <numeric>

#include "base/runtime/activity.hpp"
#include "engine/sampling/drawing.hpp"
#include "engine/sampling/drift/process.hpp"
#include "engine/sampling/later_shares.hpp"

namespace ptm {
namespace {

/// The `counts` method: a chain of binomial draws, from the likeliest category on.
class CellCounts final : public Drawing {
 public:
  explicit CellCounts(const RowModel& row)
      : row_(row),
        noise_(row.experiment),
        later_(later_shares(row.betting->categories.probabilities())) {}

  Stage stage_of(std::uint64_t repetition) override {
    if (row_.fits == nullptr) return {};
    const FitStage& stage = row_.fits->stage_of(repetition);
    return {.end = stage.end, .runs_per_table = stage.fit ? 0 : row_.runs};
  }

  void draw(TimedDevice& device, const Slice& slice) override {
    if (row_.fits != nullptr) {
      set_drifted_probabilities(device, row_, slice, noise_, [&](const Experiment& fixed) {
        return later_shares(row_.betting->categories.probabilities_in(fixed));
      });
    }
    for (int category = 0; category < std::ssize(later_); ++category) {
      const double share = row_.fits != nullptr
                               ? -1
                               : kernels::link_share<kernels::ScalarDoubles>(
                                     later_[category], category > 0 ? later_[category - 1] : 1);
      // Each category has a stream of its own, so `link` only tells the first from the others.
      device->draw(kernels::BinomialPlan{row_.key.stream(kernels::category_stream + category),
                                         row_.runs, category, std::min(category, 1), share});
    }
  }

 private:
  RowModel row_;
  SlowNoise noise_;
  std::vector<double> later_;
};

/// The `table` method, under noise that is correlated in time. All circuits share one timeline.
class CellRuns final : public Drawing {
 public:
  explicit CellRuns(const RowModel& row)
      : row_(row),
        categories_(row.betting->categories.categories().size()),
        noise_(row.experiment),
        process_(noise_, row.runs, row.key) {
    if (in_kernels()) return;
    note(
        "with this many kinds of runs, those under noise per `time` are drawn on the host, which "
        "is "
        "slower");
  }

  Stage stage_of(std::uint64_t repetition) override {
    const FitStage& stage = row_.fits->stage_of(repetition);
    return {.end = stage.end, .runs_per_table = stage.fit ? 0 : row_.runs};
  }

  void draw(TimedDevice& device, const Slice& slice) override {
    const Fit* fit = row_.fits->stage_of(slice.first).fit.get();
    if (fit == nullptr || !in_kernels()) {
      const std::vector<std::uint64_t> tallies = drawn_on_host(slice, fit);
      return device->load_tallies(tallies);
    }
    // A repetition is never split among tasks, so a long one must listen for a stop itself.
    constexpr std::uint64_t runs_between_stops = 1 << 24;
    for (std::uint64_t begin = 0; begin < row_.runs; begin += runs_between_stops) {
      interruption_point();
      device->tally({process_.plan(),
                     {row_.runs, row_.runs, 1},
                     fit->single_plan(),
                     begin,
                     std::min(row_.runs, begin + runs_between_stops)});
    }
  }

 private:
  [[nodiscard]] bool in_kernels() const { return categories_ - 1 <= kernels::max_tally_rows; }

  [[nodiscard]] std::vector<std::uint64_t> drawn_on_host(const Slice& slice, const Fit* fit) const {
    std::vector<std::uint64_t> tallies((categories_ - 1) * slice.count);
    parallel_for(slice.count, [&](std::size_t r) {
      ProcessPath path(process_, slice.first + r);
      std::vector<std::uint64_t> counts(categories_);
      for (std::uint64_t time = 0; time < row_.runs; ++time) {
        if (fit == nullptr || time % kernels::max_segment_runs == 0) interruption_point();
        const double uniform = (path.class_word(time) + 0.5) * 0x1p-32;
        const std::span<const float> normals = path.normals(time);
        ++counts[fit != nullptr
                     ? outcome_of(FitValues<kernels::ScalarDoubles>(fit->plan(), normals),
                                  categories_, uniform)
                     : outcome_of(later_shares(row_.betting->categories.probabilities_in(
                                      noise_.at_normals(normals))),
                                  categories_, uniform)];
      }
      std::partial_sum(counts.begin(), counts.end(), counts.begin());
      for (std::size_t category = 0; category + 1 < categories_; ++category)
        tallies[category * slice.count + r] = counts[category];
    });
    return tallies;
  }

  RowModel row_;
  std::size_t categories_;
  SlowNoise noise_;
  NoiseProcess process_;
};

}  // namespace

std::unique_ptr<Drawing> cell_drawing(const RowModel& row) {
  if (row.experiment.correlated()) return std::make_unique<CellRuns>(row);
  return std::make_unique<CellCounts>(row);
}

}  // namespace ptm
