#include "engine/sampling/sampler.hpp"

#include <algorithm>
#include <cassert>

#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

/// A grid of 4 MB still mostly sits in a cache.
constexpr std::uint64_t max_grid_sites = 1 << 20;
/// Clearing and scanning this many cells costs less than reducing one repetition.
constexpr std::uint64_t sites_per_repetition = 8;
/// No cell's count overflows.
constexpr std::uint64_t max_grid_repetitions = std::uint64_t{1} << 31;
/// A slow table takes up to seconds, and results should be handed in every few of those.
constexpr std::uint64_t affordable_tables = 32;

std::unique_ptr<Drawing> drawing_for(const RowModel& row, Method method) {
  assert(method != Method::automatic && row.probabilities.size() == row.orders.size());
  if (row.betting != nullptr) return cell_drawing(row);
  if (method == Method::counts) return counts_drawing(row);
  if (method == Method::direct) return direct_drawing(row);
  if (method == Method::multinomial) return multinomial_drawing(row);
  return row.experiment.correlated() ? correlated_drawing(row) : table_drawing(row);
}

}  // namespace

Sampler::Sampler(const RowModel& row, Method method, double level, kernels::Device& device)
    : row_(row),
      level_(level),
      method_(method),
      tally_rows_(static_cast<int>(row.betting != nullptr
                                       ? row.betting->categories.categories().size() - 1
                                       : tally_count(row.orders))),
      host_(method == Method::multinomial ? kernels::open_cpu(kernels::cpu_targets().front())
                                          : nullptr),
      device_(host_ ? *host_ : device),
      drawing_(drawing_for(row, method)),
      estimator_(row.orders, static_cast<std::int64_t>(row.runs), level),
      edge_(static_cast<std::int64_t>(row.runs), level) {}

Int128 Sampler::affordable_runs(std::uint64_t repetition) {
  const Stage stage = drawing_->stage_of(repetition);
  const Int128 to_end = Int128{stage.end - repetition} * row_.runs;
  return stage.runs_per_table == 0
             ? to_end
             : std::min(to_end, Int128{stage.runs_per_table} * affordable_tables);
}

Totals Sampler::repetitions(std::uint64_t first, std::uint64_t count, std::vector<double>* listed) {
  Totals totals(estimator_.certified_at() + 1);
  for (const std::uint64_t last = first + count; first < last;) {
    const Stage stage = drawing_->stage_of(first);
    const std::uint64_t end = std::min({last, stage.end, first + max_grid_repetitions});
    if (row_.betting != nullptr) {
      settle_bets(first, end, totals, listed);
    } else if (listed == nullptr && estimator_.runs_in_kernels()) {
      reduce_in_kernels(first, end, stage, totals);
    } else {
      reduce_on_host(first, end, totals, listed);
    }
    first = end;
  }
  return totals;
}

Totals Sampler::part_of_repetition(std::uint64_t repetition, std::uint64_t first_run,
                                   std::uint64_t count) {
  device_->begin_batch(repetition, 1, tally_rows_);
  drawing_->draw(device_, {repetition, 1, first_run, count});
  const std::span<const std::uint64_t> tallies = device_->fetch_tallies();
  return {tallies.begin(), tallies.end()};
}

void Sampler::draw_batches(std::uint64_t first, std::uint64_t end,
                           const std::function<void(std::uint64_t)>& take) {
  const std::uint64_t most = device_->batch_repetitions(
      tally_rows_, draws_runs(method_) ? row_.runs : kernels::group_runs);
  for (; first < end; first += most) {
    interruption_point();
    const std::uint64_t count = std::min(most, end - first);
    device_->begin_batch(first, count, tally_rows_);
    drawing_->draw(device_, {first, count, 0, row_.runs});
    take(count);
  }
}

void Sampler::reduce_in_kernels(std::uint64_t first, std::uint64_t end, const Stage& stage,
                                Totals& totals) {
  const bool both = row_.orders.size() == 2;
  const auto plan = [&] {
    return kernels::ReductionPlan{static_cast<std::int64_t>(row_.runs), row_.orders.front(), both,
                                  edge_.table()};
  };
  const auto add = [&](const kernels::Reduction& reduction) {
    for (std::size_t i = 0; i < totals.size(); ++i) totals[i] += reduction.sums.totals[i];
    totals.back() += edge_.certified_among(reduction.undecided);
  };
  const auto counts = static_cast<std::uint32_t>(std::min(row_.runs, max_grid_sites) + 1);
  const kernels::Grid grid =
      stage.grid.value_or(kernels::Grid{{0, 0}, {counts, both ? counts : 1}});
  const bool by_sites =
      grid.sites() <= std::min(max_grid_sites, sites_per_repetition * (end - first));
  draw_batches(first, end, [&](std::uint64_t) {
    if (by_sites) return device_->count_sites(grid);
    const kernels::Reduction reduction = device_->reduce(plan());
    add(reduction);
  });
  if (!by_sites) return;
  const kernels::Reduction reduction = device_->reduce_sites(plan(), grid);
  add(reduction);
}

void Sampler::reduce_on_host(std::uint64_t first, std::uint64_t end, Totals& totals,
                             std::vector<double>* listed) {
  std::vector<std::uint64_t> own(tally_rows_);
  draw_batches(first, end, [&](std::uint64_t count) {
    const std::span<const std::uint64_t> tallies = device_->fetch_tallies();
    for (std::uint64_t r = 0; r < count; ++r) {
      if (r % 1024 == 0) interruption_point();
      for (std::size_t row = 0; row < own.size(); ++row) own[row] = tallies[row * count + r];
      estimator_.add(own, 1, totals);
      if (listed != nullptr) estimator_.estimates(own, *listed);
    }
  });
}

void Sampler::settle_bets(std::uint64_t first, std::uint64_t end, Totals& totals,
                          std::vector<double>* listed) {
  using D = kernels::ScalarDoubles;
  assert(totals.size() == kernels::betting_totals);
  const kernels::BettingPlan plan = row_.betting->plan(row_.runs, level_);
  draw_batches(first, end, [&](std::uint64_t count) {
    if (listed == nullptr) {
      const kernels::Sums sums = device_->settle(plan);
      for (std::size_t i = 0; i < totals.size(); ++i) totals[i] += sums.totals[i];
      return;
    }
    const std::span<const std::uint64_t> tallies = device_->fetch_tallies();
    for (std::uint64_t r = 0; r < count; ++r) {
      const kernels::CategorySums<D, kernels::BatchColumn> cells{plan, {&tallies[r], count}};
      const double sector = cells.sector(), capital = kernels::log_capital<D>(plan.bets, cells);
      kernels::add_bet_repetition(plan, sector, capital, totals.data());
      listed->insert(listed->end(), {sector, p_value_of_capital(capital)});
    }
  });
}

}  // namespace ptm
