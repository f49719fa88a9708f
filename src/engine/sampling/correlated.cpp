// The `table` method under noise that is correlated in time.

#include <cassert>

#include "base/runtime/activity.hpp"
#include "engine/sampling/drawing.hpp"
#include "engine/sampling/drift/process.hpp"
#include "protocols/fixed/estimator.hpp"

namespace ptm {
namespace {

class CorrelatedDrawing final : public Drawing {
 public:
  explicit CorrelatedDrawing(const RowModel& row)
      : row_(row),
        timeline_{row.runs, row.block, static_cast<int>(row.orders.size())},
        noise_(row.experiment),
        process_(noise_, timeline_.length(), row.key) {
    assert(row.fits != nullptr && row.block >= 1 && row.block <= row.runs);
  }

  Stage stage_of(std::uint64_t repetition) override {
    const FitStage& stage = row_.fits->stage_of(repetition);
    return {.end = stage.end, .runs_per_table = stage.fit ? 0U : 1U};
  }

  void draw(TimedDevice& device, const Slice& slice) override {
    const auto& fit = row_.fits->stage_of(slice.first).fit;
    if (!fit) {
      const std::vector<std::uint64_t> tallies = exact_tallies(slice);
      return device->load_tallies(tallies);
    }
    for (const auto& [begin, end] : times_of(slice))
      device->tally({process_.plan(), timeline_, fit->single_plan(), begin, end});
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

  [[nodiscard]] std::vector<std::uint64_t> exact_tallies(const Slice& slice) const {
    std::vector<std::uint64_t> tallies(tally_count(row_.orders) * slice.count);
    parallel_for(slice.count * timeline_.circuits, [&](std::size_t job) {
      const std::size_t r = job / timeline_.circuits, circuit = job % timeline_.circuits;
      const std::size_t first_row = tally_count(row_.orders.first(circuit));
      ProcessPath path(process_, slice.first + r);
      for (std::uint64_t run = slice.first_run; run < slice.first_run + slice.runs; ++run) {
        interruption_point();
        const std::uint64_t time = timeline_.time_of(static_cast<int>(circuit), run);
        const std::vector<double> beyond = beyond_tallies(class_probabilities(
            noise_.at_normals(path.normals(time)), row_.orders.subspan(circuit, 1)));
        const double number = kernels::class_number<kernels::ScalarLanes>(path.class_word(time));
        for (std::size_t m = 0; m < beyond.size(); ++m)
          tallies[(first_row + m) * slice.count + r] += number < beyond[m] * 0x1p31 ? 0 : 1;
      }
    });
    return tallies;
  }

  RowModel row_;
  kernels::Timeline timeline_;
  SlowNoise noise_;
  NoiseProcess process_;
};

}  // namespace

std::unique_ptr<Drawing> correlated_drawing(const RowModel& row) {
  return std::make_unique<CorrelatedDrawing>(row);
}

}  // namespace ptm
