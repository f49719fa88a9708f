#include "sampling/drift/records.hpp"

#include "optics/output_distribution.hpp"
#include "runtime/activity.hpp"
#include "sampling/drift/fitter.hpp"

namespace ptm {
namespace {

/// A fit holds this many coefficients at most, in about 1 GB while it is made.
constexpr double max_pattern_coefficients = 1e7;
constexpr double least_pattern_terms = 256;

/// The first pattern whose later ones are together less likely than `uniform`.
template <class Later>
std::uint32_t pattern_of(const Later& later, std::size_t patterns, double uniform) {
  std::size_t low = 0, high = patterns - 1;
  while (low < high) {
    const std::size_t middle = (low + high) / 2;
    if (later[middle] < uniform) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return static_cast<std::uint32_t>(low);
}

}  // namespace

CorrelatedRecords::CorrelatedRecords(const Experiment& experiment, const OutputDistribution& mean,
                                     const Place& place, const RandomKey& key,
                                     const kernels::Stream& stream)
    : mean_(mean),
      place_(place),
      stream_(stream),
      noise_(experiment),
      process_(noise_, place.timeline.length(), key) {
  const std::size_t patterns = mean.probabilities.size();
  if (patterns == 1) return;
  const auto runs = static_cast<double>(place.timeline.runs);
  Fitter fitter(
      noise_, [&](const Experiment& fixed) { return later_patterns(fixed); },
      std::vector<int>(patterns - 1));
  fit_ = fitter.fit({.runs = runs,
                     .terms = std::min({std::max(runs, least_pattern_terms), max_fit_terms,
                                        max_pattern_coefficients / static_cast<double>(patterns)}),
                     .of_patterns = true});
  if (!fit_) {
    note(
        "no fit of the slow noise is far below the shot noise, so the host makes an exact table "
        "for each run, which is slow");
  }
}

std::vector<double> CorrelatedRecords::later_patterns(const Experiment& fixed) const {
  const OutputDistribution own = distribution_of(fixed, mean_.order, mean_.ports);
  const auto pattern = [&](const OutputDistribution& of, std::size_t i) {
    return std::span(of.counts).subspan(i * mean_.width(), mean_.width());
  };
  // Both lists are sorted. What the mean lacks is below the tolerance on average.
  std::vector<double> later(mean_.probabilities.size() + 1);
  for (std::size_t i = mean_.probabilities.size(), j = own.probabilities.size(); i-- > 0;) {
    while (j > 0 && std::ranges::lexicographical_compare(pattern(mean_, i), pattern(own, j - 1)))
      --j;
    const bool found = j > 0 && std::ranges::equal(pattern(mean_, i), pattern(own, j - 1));
    later[i] = later[i + 1] + (found ? own.probabilities[j - 1] : 0);
  }
  std::vector<double> shares(later.begin() + 1, later.end() - 1);
  for (double& share : shares) share /= later.front();
  return shares;
}

void CorrelatedRecords::draw(std::uint64_t first, std::span<std::uint32_t> records) const {
  const std::size_t patterns = mean_.probabilities.size();
  if (patterns == 1) return void(std::ranges::fill(records, 0));
  ProcessPath path(process_, 0);
  for (std::size_t i = 0; i < records.size(); ++i) {
    const auto normals = path.normals(place_.timeline.time_of(place_.circuit, first + i));
    const double uniform = PhiloxEngine(stream_, first + i).uniform();
    if (!fit_ || i % kernels::max_segment_runs == 0) interruption_point();
    records[i] = fit_ ? pattern_of(FitValues<kernels::ScalarDoubles>(fit_->plan(), normals),
                                   patterns, uniform)
                      : pattern_of(later_patterns(noise_.at_normals(normals)), patterns, uniform);
  }
}

}  // namespace ptm
