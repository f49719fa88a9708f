#include "engine/sampling/drift/stages.hpp"

#include <fmt/format.h>

#include <cassert>
#include <cmath>

#include "base/runtime/activity.hpp"
#include "engine/sampling/later_shares.hpp"

namespace ptm {
namespace {

constexpr std::uint64_t stage_growth = 32;
/// A fit may take this share of the evaluations that exact tables would.
constexpr double fit_effort = 0.25;
constexpr double least_correlated_terms = 256;

}  // namespace

std::vector<int> series_of_tallies(const Laws& laws) {
  std::vector<int> series;
  for (int i = 0; i < std::ssize(laws); ++i) series.insert(series.end(), laws[i].size() - 1, i);
  return series;
}

std::vector<double> beyond_tallies(const Laws& laws) {
  std::vector<double> all;
  for (const std::vector<double>& law : laws) {
    const std::vector<double> later = later_shares(law);
    all.insert(all.end(), later.begin(), later.end());
  }
  return all;
}

const FitStage& RowFits::stage_of(std::uint64_t repetition) const {
  assert(!stages.empty() && repetition < stages.back().end);
  return *std::ranges::upper_bound(stages, repetition, {}, &FitStage::end);
}

RowFitter::RowFitter(const Experiment& experiment, const RunModel& model,
                     std::shared_ptr<const Fit> swept)
    : experiment_(experiment),
      model_(model),
      swept_(std::move(swept)),
      correlated_(experiment.correlated()),
      of_patterns_(model.many_categories),
      most_terms_(of_patterns_ ? most_fit_terms(model.tallies() + 1) : max_fit_terms) {}

std::shared_ptr<const Fit> RowFitter::own_fit(double served, std::uint64_t end) {
  if (!fitter_) {
    fitter_.emplace(
        SlowNoise(experiment_),
        [this](const Experiment& frozen) { return beyond_tallies(model_.laws_in(frozen, {})); },
        series_of_tallies(model_.laws));
  }
  const double terms = correlated_ ? std::max(least_correlated_terms, fit_effort * served)
                                   : fit_effort * static_cast<double>(end);
  return fitter_->fit({served, std::min(terms, most_terms_), correlated_, of_patterns_});
}

RowFits RowFitter::fit(std::int64_t runs, std::int64_t repetitions) {
  const auto total = static_cast<std::uint64_t>(repetitions);
  RowFits fits;
  if (fitter_) fitter_->restart();
  for (std::uint64_t first = 0, end = stage_growth; first < total;
       first = end, end *= stage_growth) {
    FitStage& stage = fits.stages.emplace_back(FitStage{end, nullptr});
    const double served = static_cast<double>(runs) * static_cast<double>(end);
    // One run's deviation counts as at least that of a probability which gives one count in all.
    double swept_share = infinity;
    if (swept_) swept_share = std::min(swept_->relative_error, swept_->error * std::sqrt(served));
    const bool swept = swept_share * std::sqrt(served) <= fit_error_share;
    // The first repetitions under drift cost less than the check of a fit.
    if (first == 0 && !correlated_ && !swept) continue;
    stage.fit = swept ? swept_ : own_fit(served, end);
    const auto count = static_cast<double>(std::min(end, total) - first);
    if (stage.fit) {
      fits.error += count / static_cast<double>(total) * std::pow(stage.fit->error, 2);
      fits.share_of_shot_noise += count * static_cast<double>(runs) *
                                  std::pow(swept ? swept_share : stage.fit->relative_error, 2);
    } else {
      note(
          fmt::format("where no fit of the slow noise is far below the shot noise, the host makes "
                      "an exact table for each {} in repetitions {} to {}, which is slow; fewer or "
                      "narrower slow parameters, or a smaller `tolerance`, may help",
                      correlated_ ? "run" : "repetition", first + 1, std::min(end, total)));
    }
  }
  // Stages that share the sweep's fit are drawn as one.
  while (fits.stages.size() > 1 && swept_ && fits.stages[1].fit == swept_ &&
         fits.stages[0].fit == swept_)
    fits.stages.erase(fits.stages.begin());
  fits.error = std::sqrt(fits.error);
  fits.share_of_shot_noise = std::sqrt(fits.share_of_shot_noise);
  if (fits.share_of_shot_noise > 1.0 / 3) {
    warn(
        "with so many runs, the single precision of the kernels can show in the means; "
        "meta.fit_error has its size");
  }
  return fits;
}

}  // namespace ptm
