// The `table` method under noise that is correlated in time.

#include <cassert>
#include <cmath>
#include <numeric>

#include "base/runtime/activity.hpp"
#include "engine/sampling/drawing.hpp"
#include "engine/sampling/drift/process.hpp"
#include "engine/sampling/later_shares.hpp"

namespace ptm {
namespace {

class CorrelatedDrawing final : public Drawing {
 public:
  explicit CorrelatedDrawing(const RowModel& row)
      : row_(row),
        timeline_{static_cast<std::uint64_t>(std::ranges::max(row.series_runs)), row.block,
                  static_cast<int>(row.series.size())},
        noise_(row.experiment),
        process_(noise_, timeline_.length(), row.key) {
    assert(row.fits != nullptr && row.block >= 1 && row.block <= timeline_.runs);
    if (!in_kernels())
      note(
          "with this many categories, runs under noise per `time` are drawn on the host, which is "
          "slower");
  }

  Stage stage_of(std::uint64_t repetition) override {
    const FitStage& stage = row_.fits->stage_of(repetition);
    return {.end = stage.end,
            .runs_per_table = stage.fit ? 0
                              : splits_ ? 1
                                        : row_.runs,
            .on_host = !stage.fit || !in_kernels()};
  }

  Steps steps_for(const Slice& slice) override {
    const Fit* fit = row_.fits->stage_of(slice.first).fit.get();
    Steps steps;
    if (fit == nullptr || !in_kernels()) {
      steps.emplace_back(kernels::HostTallies{drawn_on_host(slice, fit)});
      return steps;
    }
    const auto add = [&](std::uint64_t begin, std::uint64_t end, int only_circuit) {
      // A repetition that is never split among tasks may be long, and a device pauses between
      // steps.
      const std::uint64_t most = std::max(std::uint64_t{1} << 24, (end - begin) >> 16);
      for (; begin < end; begin += most) {
        steps.emplace_back(kernels::CorrelatedPlan{process_.plan(), timeline_, fit->single_plan(),
                                                   begin, std::min(end, begin + most),
                                                   only_circuit});
      }
    };
    if (std::ranges::count(row_.series_runs, row_.runs) == timeline_.circuits) {
      for (const auto& [begin, end] : times_of(slice)) add(begin, end, -1);
      return steps;
    }
    // A circuit that has had its runs lets its later turns pass.
    for (int circuit = 0; circuit < timeline_.circuits; ++circuit) {
      if (const kernels::DrawnRuns runs = slice.runs_of(row_, circuit); runs.count > 0)
        add(timeline_.time_of(circuit, runs.first),
            timeline_.time_of(circuit, runs.first + runs.count - 1) + 1, circuit);
    }
    return steps;
  }

 private:
  using Times = std::vector<std::pair<std::uint64_t, std::uint64_t>>;

  /// Whole rounds are one stretch of time. A part of a round is one for each circuit.
  [[nodiscard]] Times times_of(const Slice& slice) const {
    const std::uint64_t block = timeline_.block, first = slice.first_run, end = first + slice.runs;
    const std::uint64_t first_whole = std::min(end, (first + block - 1) / block * block);
    const std::uint64_t end_whole =
        end == timeline_.runs ? end : std::max(first_whole, end / block * block);
    Times times;
    if (first_whole < end_whole)
      times.emplace_back(first_whole * timeline_.circuits, end_whole * timeline_.circuits);
    for (const auto& [from, to] : {std::pair(first, first_whole), std::pair(end_whole, end)}) {
      for (int circuit = 0; circuit < timeline_.circuits && from < to; ++circuit) {
        const std::uint64_t begin = timeline_.time_of(circuit, from);
        times.emplace_back(begin, begin + (to - from));
      }
    }
    return times;
  }

  [[nodiscard]] bool in_kernels() const { return row_.model.tallies() <= kernels::max_tally_rows; }

  /// The number in (0, 1] that picks a run's category. A few categories are picked as the kernels
  /// pick them, in single precision; rare ones among many need all 32 bits.
  [[nodiscard]] double uniform_of(std::uint32_t word) const {
    if (row_.model.many_categories) return (word + 0.5) * 0x1p-32;
    return std::nextafter(kernels::class_number<kernels::ScalarLanes>(word) * 0x1p-31, 2.0);
  }

  /// Each run's probabilities come from the fit, or are exact where that is null.
  [[nodiscard]] std::vector<std::uint64_t> drawn_on_host(const Slice& slice, const Fit* fit) const {
    const Laws& laws = row_.model.laws;
    std::vector<std::uint64_t> tallies(row_.model.tallies() * slice.count);
    parallel_for(slice.count * laws.size(), [&](std::size_t job) {
      const std::size_t r = job / laws.size(), series = job % laws.size();
      std::size_t first_row = 0;
      for (std::size_t i = 0; i < series; ++i) first_row += laws[i].size() - 1;
      ProcessPath path(process_, slice.first + r);
      std::vector<std::uint64_t> counts(laws[series].size());
      const kernels::DrawnRuns runs = slice.runs_of(row_, series);
      for (std::uint64_t run = runs.first; run < runs.first + runs.count; ++run) {
        if (fit == nullptr || run % kernels::max_segment_runs == 0) interruption_point();
        const std::uint64_t time = timeline_.time_of(static_cast<int>(series), run);
        const double uniform = uniform_of(path.class_word(time));
        const std::span<const float> normals = path.normals(time);
        ++counts[fit != nullptr
                     ? outcome_of(FitValues<kernels::ScalarDoubles>(fit->plan(), normals),
                                  counts.size(), uniform, first_row)
                     : outcome_of(
                           beyond_tallies(row_.model.laws_in(noise_.at_normals(normals), series)),
                           counts.size(), uniform)];
      }
      std::partial_sum(counts.begin(), counts.end(), counts.begin());
      for (std::size_t m = 0; m + 1 < counts.size(); ++m)
        tallies[r * row_.model.tallies() + first_row + m] = counts[m];
    });
    return tallies;
  }

  const RowModel& row_;
  kernels::Timeline timeline_;
  bool splits_ = row_.protocol.part_tallies() > 0;
  SlowNoise noise_;
  NoiseProcess process_;
};

}  // namespace

std::unique_ptr<Drawing> correlated_drawing(const RowModel& row) {
  return std::make_unique<CorrelatedDrawing>(row);
}

}  // namespace ptm
