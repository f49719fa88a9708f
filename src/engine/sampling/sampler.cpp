#include "engine/sampling/sampler.hpp"

#include <algorithm>
#include <cassert>

#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

/// With no more repetitions than this, the count at a grid's site cannot overflow.
constexpr std::uint64_t max_slice_repetitions = std::uint64_t{1} << 31;
/// A slow table takes up to seconds, and results should be handed in every few of those.
constexpr std::uint64_t affordable_tables = 32;
/// The host makes at most 1 MB of numbers for a slice, but for one repetition that has more.
constexpr std::uint64_t max_host_tallies = 1 << 17;
/// So many repetitions with their estimates make a message of about a megabyte.
constexpr std::uint64_t max_listed_repetitions = 1 << 13;

std::unique_ptr<Drawing> drawing_for(const RowModel& row, Method method) {
  assert(method != Method::automatic && row.model.laws.size() == row.series.size());
  if (method == Method::counts) return counts_drawing(row);
  if (method == Method::direct) return direct_drawing(row);
  if (method == Method::multinomial) return multinomial_drawing(row);
  return row.experiment.correlated() ? correlated_drawing(row) : table_drawing(row);
}

}  // namespace

Sampler::Sampler(RowModel row, Method method, double level, bool listed)
    : row_(std::move(row)),
      tally_rows_(static_cast<int>(row_.model.tallies())),
      listed_(listed),
      drawing_(drawing_for(row_, method)),
      reducer_(row_.model.reducer(static_cast<std::int64_t>(row_.runs), level)) {}

Sampler::Work Sampler::work_for(Int128 first, Int128 last) {
  Work work{first, first};
  const auto first_run = static_cast<std::uint64_t>(first % row_.runs);
  auto repetition = static_cast<std::uint64_t>(first / row_.runs);
  for (bool more = true; more;) {
    const Stage stage = drawing_->stage_of(repetition);
    const bool held_by_host = stage.on_host || listed_;
    std::uint64_t most = std::min(stage.end - repetition, max_slice_repetitions);
    if (held_by_host) most = std::min(most, 1 + max_host_tallies / std::max(1, tally_rows_));
    if (listed_) most = std::min(most, max_listed_repetitions);
    Int128 length = std::min(last - work.last, Int128{most} * row_.runs);
    if (stage.runs_per_table > 0)
      length = std::min(length, Int128{stage.runs_per_table} * affordable_tables);

    const bool whole = first_run == 0 && length >= row_.runs;
    if (!whole && !work.slices.empty()) break;
    const Slice slice =
        whole ? Slice{repetition, static_cast<std::uint64_t>(length / row_.runs), 0, row_.runs}
              : Slice{repetition, 1, first_run,
                      static_cast<std::uint64_t>(std::min<Int128>(length, row_.runs - first_run))};
    work.slices.push_back({slice.first, slice.count, tally_rows_, drawing_->steps_for(slice)});
    work.whole = whole;
    work.last += Int128{slice.count} * slice.runs;
    repetition += slice.count;
    more = whole && !held_by_host && last - work.last >= row_.runs;
  }
  return work;
}

void Sampler::allow_for_fit(std::uint64_t repetition) {
  // Each fitted tally moves two categories, and a repetition may be three times as far off as most.
  const Fit* fit = row_.fits != nullptr ? row_.fits->stage_of(repetition).fit.get() : nullptr;
  reducer_->allow_for_fit(fit != nullptr ? 2 * 3 * fit->rare_error : 0);
}

void Sampler::plan_reduction(std::span<kernels::RowSlice> slices) {
  if (listed_) return;
  for (kernels::RowSlice& slice : slices) {
    allow_for_fit(slice.first);
    slice.reduction = reducer_->plan(slice.count, drawing_->stage_of(slice.first).grid);
  }
}

Totals Sampler::totals_of(std::span<const kernels::RowSlice> slices,
                          std::span<const kernels::SliceResult> results, bool whole,
                          std::vector<double>& estimates) {
  if (!whole) return {results.front().tallies.begin(), results.front().tallies.end()};
  Totals totals;
  for (std::size_t i = 0; i < slices.size(); ++i) {
    if (!listed_) {
      reducer_->add_reduced(results[i], totals);
      continue;
    }
    allow_for_fit(slices[i].first);
    for (std::uint64_t r = 0; r < slices[i].count; ++r) {
      if (r % 1024 == 0) interruption_point();
      reducer_->add(std::span(results[i].tallies).subspan(r * tally_rows_, tally_rows_), totals,
                    &estimates);
    }
  }
  return totals;
}

}  // namespace ptm
