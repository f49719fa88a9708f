#include "engine/sampling/sampler.hpp"

#include <algorithm>
#include <cassert>

#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

/// With no more repetitions than this, the count at a grid's site cannot overflow.
constexpr std::uint64_t max_grid_repetitions = std::uint64_t{1} << 31;
/// A slow table takes up to seconds, and results should be handed in every few of those.
constexpr std::uint64_t affordable_tables = 32;

std::unique_ptr<Drawing> drawing_for(const RowModel& row, Method method) {
  assert(method != Method::automatic && row.model.laws.size() == row.series.size());
  if (method == Method::counts) return counts_drawing(row);
  if (method == Method::direct) return direct_drawing(row);
  if (method == Method::multinomial) return multinomial_drawing(row);
  return row.experiment.correlated() ? correlated_drawing(row) : table_drawing(row);
}

}  // namespace

Sampler::Sampler(const RowModel& row, Method method, double level, kernels::Device& device)
    : row_(row),
      method_(method),
      tally_rows_(static_cast<int>(row.model.tallies())),
      host_(method == Method::multinomial ? kernels::open_cpu(kernels::cpu_targets().front())
                                          : nullptr),
      device_(host_ ? *host_ : device),
      drawing_(drawing_for(row, method)),
      reducer_(row.model.reducer(static_cast<std::int64_t>(row.runs), level)) {}

Int128 Sampler::affordable_runs(std::uint64_t repetition) {
  const Stage stage = drawing_->stage_of(repetition);
  const Int128 to_end = Int128{stage.end - repetition} * row_.runs;
  return stage.runs_per_table == 0
             ? to_end
             : std::min(to_end, Int128{stage.runs_per_table} * affordable_tables);
}

Totals Sampler::repetitions(std::uint64_t first, std::uint64_t count, std::vector<double>* listed) {
  Totals totals;
  const bool in_kernels = listed == nullptr && reducer_->in_kernels();
  for (const std::uint64_t last = first + count; first < last;) {
    const Stage stage = drawing_->stage_of(first);
    const std::uint64_t end = std::min({last, stage.end, first + max_grid_repetitions});
    const std::uint64_t most = device_->batch_repetitions(
        tally_rows_, draws_runs(method_) ? row_.runs : kernels::group_runs);
    // Each fitted tally moves two categories, and a repetition may be three times as far off as
    // most.
    const Fit* fit = row_.fits != nullptr ? row_.fits->stage_of(first).fit.get() : nullptr;
    reducer_->allow_for_fit(fit != nullptr ? 2 * 3 * fit->rare_error : 0);
    if (in_kernels) reducer_->begin(end - first, stage.grid);
    for (std::uint64_t size = 0; first < end; first += size) {
      interruption_point();
      size = std::min(most, end - first);
      device_->begin_batch(first, size, tally_rows_);
      drawing_->draw(device_, {first, size, 0, row_.runs});
      in_kernels ? reducer_->add_batch(device_, totals) : reduce_on_host(size, totals, listed);
    }
    if (in_kernels) reducer_->end(device_, totals);
  }
  return totals;
}

void Sampler::reduce_on_host(std::uint64_t size, Totals& totals, std::vector<double>* listed) {
  const std::span<const std::uint64_t> tallies = device_->fetch_tallies();
  std::vector<std::uint64_t> own(tally_rows_);
  for (std::uint64_t r = 0; r < size; ++r) {
    if (r % 1024 == 0) interruption_point();
    for (std::size_t row = 0; row < own.size(); ++row) own[row] = tallies[row * size + r];
    reducer_->add(own, totals, listed);
  }
}

Totals Sampler::part_of_repetition(std::uint64_t repetition, std::uint64_t first_run,
                                   std::uint64_t count) {
  device_->begin_batch(repetition, 1, tally_rows_);
  drawing_->draw(device_, {repetition, 1, first_run, count});
  const std::span<const std::uint64_t> tallies = device_->fetch_tallies();
  return {tallies.begin(), tallies.end()};
}

}  // namespace ptm
