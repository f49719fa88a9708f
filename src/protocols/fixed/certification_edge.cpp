#include "protocols/fixed/certification_edge.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <tuple>

#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

/// The table gets finer by this factor whenever it has left as many items to the host as it will
/// have bins.
constexpr std::uint64_t bin_growth = 16;
constexpr std::uint64_t least_bins = 1 << 10, most_bins = 1 << 18;
/// After so many searches the bins are plainly too coarse, as where drift is far wider than shot
/// noise. The kernels then try a bound too, which teaches the table nothing.
constexpr std::uint64_t searches_before_bounds = 1 << 14;

/// A row that learns its own stretch of the edge costs about as much as so many steps along it.
constexpr std::int64_t steps_per_row = 32, rows_before_completing = 64;
/// A thread keeps up to 32 MB of edges. Each takes as much as this many bins beside its own.
constexpr std::size_t most_kept_bins = 1 << 21, least_kept_bins = 1 << 12;

}  // namespace

CertificationEdge::CertificationEdge(RunCounts runs, double level)
    : runs_(runs),
      certifier_(runs.runs2, runs.runs3, level),
      bins_{{-1, runs.runs3 + 1}},
      least_seen_(runs.runs2) {}

std::shared_ptr<CertificationEdge> CertificationEdge::for_row(RunCounts runs, double level) {
  using Key = std::tuple<std::int64_t, std::int64_t, double>;
  static thread_local std::map<Key, std::shared_ptr<CertificationEdge>> kept;
  const Key key{runs.runs2, runs.runs3, level};
  if (!kept.contains(key)) {
    std::uint64_t bins = 0;
    for (const auto& entry : kept) bins += std::max(entry.second->bins_.size(), least_kept_bins);
    if (bins > most_kept_bins) kept.clear();
    kept[key] = std::make_shared<CertificationEdge>(runs, level);
  }
  const std::shared_ptr<CertificationEdge>& edge = kept[key];
  const std::int64_t steps = runs.runs2 + runs.runs3;
  if (++edge->rows_ == std::max(rows_before_completing, steps / steps_per_row) &&
      runs.runs2 < static_cast<std::int64_t>(most_bins))
    edge->complete();
  return edge;
}

/// Walks along the edge. A verdict that is not sure holds only for its own counts.
void CertificationEdge::complete() {
  first_ = 0;
  shift_ = 0;
  bins_.clear();
  std::int64_t surely_certified = -1;
  for (std::int64_t zeros2 = 0; zeros2 <= runs_.runs2; ++zeros2) {
    interruption_point();
    kernels::EdgeBin bin{surely_certified, surely_certified + 1};
    for (std::int64_t zeros3 = surely_certified + 1; zeros3 <= runs_.runs3; ++zeros3) {
      const auto [certified, sure] = certifier_.verdict(zeros2, zeros3);
      if (!certified && sure) break;
      if (!certified) continue;
      if (sure) surely_certified = zeros3;
      if (sure || bin.certified_up_to == zeros3 - 1) bin.certified_up_to = zeros3;
      bin.refused_from = zeros3 + 1;
    }
    bins_.push_back(bin);
  }
}

kernels::Edge CertificationEdge::table() const {
  return {
      first_,
      shift_,
      {bins_.data(), static_cast<int>(bins_.size())},
      searched_ < searches_before_bounds ? 0 : std::max(0.0, certifier_.surely_refused_below())};
}

void CertificationEdge::refine() {
  const std::uint64_t bins =
      std::clamp(bin_growth * std::bit_ceil(bins_.size()), least_bins, most_bins);
  if (seen_ < bins || std::ssize(bins_) > runs_.runs2) return;
  // The finest table changes only when the rows of a sweep have left its window.
  const auto outside = [&](std::uint64_t zeros2) { return (zeros2 - first_) >> shift_ >= bins; };
  if (bins_.size() == bins && !outside(least_seen_) && !outside(most_seen_)) return;
  seen_ = 0;
  // Twice as wide as what was seen, for the tails that are still to come.
  const std::int64_t margin = (most_seen_ - least_seen_) / 2 + 1;
  const bool whole = runs_.runs2 < static_cast<std::int64_t>(bins);
  first_ = whole ? 0 : std::max<std::int64_t>(0, least_seen_ - margin);
  const std::uint64_t width =
      (whole ? runs_.runs2 : std::min(runs_.runs2, most_seen_ + margin)) - first_;
  shift_ = static_cast<int>(std::bit_width(width / bins));
  bins_.assign(whole ? width + 1 : bins, {-1, runs_.runs3 + 1});
}

bool CertificationEdge::certifies(const kernels::Tallied& item) {
  const auto [zeros2, zeros3] = item.zeros;
  const int own = table().bin_of(zeros2), last = static_cast<int>(bins_.size()) - 1;
  if (zeros3 <= bins_[own].certified_up_to) return true;
  if (zeros3 >= bins_[own].refused_from) return false;
  ++searched_;
  const Certifier::Verdict verdict = certifier_.verdict(zeros2, zeros3);
  if (!verdict.sure) return verdict.certified;
  const auto start_of = [&](int bin) {
    return bin == 0     ? 0
           : bin > last ? runs_.runs2 + 1
                        : static_cast<std::int64_t>(first_ + (std::uint64_t{1} * bin << shift_));
  };
  if (verdict.certified) {
    for (int bin = own + (start_of(own) < zeros2 ? 1 : 0);
         bin <= last && bins_[bin].certified_up_to < zeros3; ++bin)
      bins_[bin].certified_up_to = zeros3;
  } else {
    for (int bin = own - (start_of(own + 1) > zeros2 + 1 ? 1 : 0);
         bin >= 0 && bins_[bin].refused_from > zeros3; --bin)
      bins_[bin].refused_from = zeros3;
  }
  return verdict.certified;
}

std::uint64_t CertificationEdge::certified_among(std::span<const kernels::Tallied> undecided) {
  if (undecided.empty()) return 0;
  seen_ += undecided.size();
  for (const kernels::Tallied& item : undecided) {
    least_seen_ = std::min(least_seen_, item.zeros[0]);
    most_seen_ = std::max(most_seen_, item.zeros[0]);
  }
  refine();
  std::uint64_t certified = 0;
  for (const kernels::Tallied& item : undecided) certified += certifies(item) ? item.times : 0;
  return certified;
}

}  // namespace ptm
