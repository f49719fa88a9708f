#include "engine/scheduling/listing.hpp"

namespace ptm {
namespace {

/// 32 MB.
constexpr std::size_t max_held_estimates = 1 << 22;

}  // namespace

Listing::Listing(Scheduler& scheduler, const Results& results, Take take)
    : scheduler_(scheduler),
      results_(results),
      take_(std::move(take)),
      expected_(scheduler.gaps()) {}

bool Listing::congested() const { return held_ > max_held_estimates; }

std::vector<Task> Listing::exchange(std::vector<Outcome> outcomes, WorkRequest wanted) {
  {
    const std::lock_guard lock(mutex_);
    for (Outcome& outcome : outcomes) {
      held_ += outcome.estimates.size();
      early_.emplace(std::pair(outcome.row, outcome.piece.span.first),
                     Early{outcome.piece, std::move(outcome.estimates)});
    }
    while (!expected_.empty()) {
      RowSpan& next = expected_.front();
      auto found = early_.extract({next.row, next.span.first});
      if (!found) break;
      held_ -= found.mapped().estimates.size();
      pass_on(next.row, found.mapped());
      if ((next.span.first = found.mapped().piece.span.last) == next.span.last)
        expected_.pop_front();
    }
  }
  return scheduler_.exchange(std::move(outcomes), wanted);
}

void Listing::pass_on(std::size_t row, Early& early) {
  const RowRecord& record = results_.rows[row];
  if (!early.piece.whole) {
    add_totals(tallies_, early.piece.totals);
    if (early.piece.span.last % record.runs != 0) return;
    Totals unused;
    results_.study.protocol->part_reducer(record.runs, record.level)
        ->add(std::vector<std::uint64_t>(tallies_.begin(), tallies_.end()), unused,
              &early.estimates);
    tallies_.clear();
  }
  take_(row, static_cast<std::int64_t>(early.piece.span.first / record.runs), early.estimates);
}

}  // namespace ptm
