#include "engine/sampling/drift/records.hpp"

#include "base/runtime/activity.hpp"
#include "engine/sampling/drift/fitter.hpp"
#include "engine/sampling/later_shares.hpp"
#include "physics/optics/output_distribution.hpp"

namespace ptm {
namespace {

constexpr double least_pattern_terms = 256;

}  // namespace

CorrelatedRecords::CorrelatedRecords(const Experiment& experiment, SharedProtocol protocol,
                                     const OutputDistribution& mean, const Place& place,
                                     const RandomKey& key, const kernels::Stream& stream)
    : protocol_(std::move(protocol)),
      mean_(mean),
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
  fit_ =
      fitter.fit({.runs = runs,
                  .terms = std::min(std::max(runs, least_pattern_terms), most_fit_terms(patterns)),
                  .of_patterns = true});
  if (!fit_) {
    note(
        "no fit of the slow noise is far below the shot noise, so the host makes an exact table "
        "for each run, which is slow");
  }
}

std::vector<double> CorrelatedRecords::later_patterns(const Experiment& fixed) const {
  // What the mean lacks is below the tolerance on average.
  return later_shares(probabilities_like(mean_, protocol_->distribution(fixed, mean_)));
}

void CorrelatedRecords::draw(std::uint64_t first, std::span<std::uint32_t> records) const {
  const std::size_t patterns = mean_.probabilities.size();
  if (patterns == 1) return void(std::ranges::fill(records, 0));
  ProcessPath path(process_, 0);
  for (std::size_t i = 0; i < records.size(); ++i) {
    const auto normals = path.normals(place_.timeline.time_of(place_.circuit, first + i));
    const double uniform = PhiloxEngine(stream_, first + i).uniform();
    if (!fit_ || i % kernels::max_segment_runs == 0) interruption_point();
    records[i] = fit_ ? outcome_of(FitValues<kernels::ScalarDoubles>(fit_->plan(), normals),
                                   patterns, uniform)
                      : outcome_of(later_patterns(noise_.at_normals(normals)), patterns, uniform);
  }
}

}  // namespace ptm
