#include "protocols/fixed/certification_edge.hpp"

#include <algorithm>
#include <bit>

namespace ptm {
namespace {

/// The table gets finer by this factor whenever the host has seen as many items as it will have
/// bins.
constexpr std::uint64_t bin_growth = 16;
constexpr std::uint64_t least_bins = 1 << 10, most_bins = 1 << 18;
/// After so many searches the bins are plainly too coarse, as where drift is far wider than shot
/// noise. The kernels then try a bound too, which teaches the table nothing.
constexpr std::uint64_t searches_before_bounds = 1 << 14;

}  // namespace

CertificationEdge::CertificationEdge(std::int64_t runs, double level)
    : runs_(runs), certifier_(runs, runs, level), bins_{{-1, runs + 1}}, least_seen_(runs) {}

kernels::Edge CertificationEdge::table() const {
  return {
      first_,
      shift_,
      {bins_.data(), static_cast<int>(bins_.size())},
      searched_ < searches_before_bounds ? 0 : std::max(0.0, certifier_.surely_refused_below())};
}

void CertificationEdge::refine() {
  const std::uint64_t bins = std::max(least_bins, bin_growth * std::bit_ceil(bins_.size()));
  if (seen_ < bins || bins > most_bins || std::ssize(bins_) > runs_) return;
  // Twice as wide as what was seen, for the tails that are still to come.
  const std::int64_t margin = (most_seen_ - least_seen_) / 2 + 1;
  const bool whole = runs_ < static_cast<std::int64_t>(bins);
  first_ = whole ? 0 : std::max<std::int64_t>(0, least_seen_ - margin);
  const std::uint64_t width = (whole ? runs_ : std::min(runs_, most_seen_ + margin)) - first_;
  shift_ = static_cast<int>(std::bit_width(width / bins));
  bins_.assign(whole ? width + 1 : bins, {-1, runs_ + 1});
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
           : bin > last ? runs_ + 1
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
