#include "engine/scheduling/listing.hpp"

namespace ptm {
namespace {

/// 32 MB.
constexpr std::size_t max_held_estimates = 1 << 22;

}  // namespace

Listing::Listing(Scheduler& scheduler, const RowList& list, Take take)
    : scheduler_(scheduler),
      list_(list),
      take_(std::move(take)),
      expected_{0, scheduler.share_of(0)} {}

bool Listing::congested() const { return held_ > max_held_estimates || scheduler_.congested(); }

std::vector<Task> Listing::exchange(std::vector<Outcome> outcomes, WorkRequest wanted) {
  {
    const std::lock_guard lock(mutex_);
    for (Outcome& outcome : outcomes) {
      if (outcome.row < expected_.row) continue;
      if (!outcome.too_large.empty()) {
        refused_.insert(outcome.row);
        continue;
      }
      held_ += outcome.estimates.size();
      early_.emplace(std::pair(outcome.row, outcome.piece.span.first),
                     Early{outcome.piece, std::move(outcome.estimates)});
    }
    catch_up();
  }
  return scheduler_.exchange(std::move(outcomes), wanted);
}

void Listing::catch_up() {
  while (expected_.row < list_.rows.size()) {
    auto& [row, span] = expected_;
    while (auto found = early_.extract({row, span.first})) {
      held_ -= found.mapped().estimates.size();
      pass_on(row, found.mapped());
      span.first = found.mapped().piece.span.last;
    }
    if (span.first < span.last && refused_.erase(row) == 0) return;
    for (; !early_.empty() && early_.begin()->first.first == row; early_.erase(early_.begin()))
      held_ -= early_.begin()->second.estimates.size();
    tallies_.clear();
    if (++row < list_.rows.size()) span = scheduler_.share_of(row);
  }
}

void Listing::pass_on(std::size_t row, Early& early) {
  const RowRecord& record = list_.rows[row];
  if (!early.piece.whole) {
    add_totals(tallies_, early.piece.totals);
    if (early.piece.span.last % record.runs != 0) return;
    Totals unused;
    list_.study.protocol->part_reducer(record.runs, record.level)
        ->add(std::vector<std::uint64_t>(tallies_.begin(), tallies_.end()), unused,
              &early.estimates);
    tallies_.clear();
  }
  take_(row, static_cast<std::int64_t>(early.piece.span.first / record.runs), early.estimates);
}

}  // namespace ptm
