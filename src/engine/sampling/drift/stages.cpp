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

std::vector<int> circuits_of_tallies(std::span<const int> orders) {
  std::vector<int> circuits;
  for (int i = 0; i < std::ssize(orders); ++i) circuits.insert(circuits.end(), orders[i] / 2, i);
  return circuits;
}

}  // namespace

std::vector<double> beyond_tallies(std::span<const ClassProbabilities> circuits) {
  std::vector<double> all;
  for (const ClassProbabilities& circuit : circuits) {
    // Summed from the far end, so that a class without probability leaves equal neighbours.
    std::vector<double> later = circuit.folded;
    for (std::size_t m = later.size() - 1; m > 0; --m) later[m - 1] += later[m];
    for (std::size_t m = 1; m < later.size(); ++m) all.push_back(later[m] / later[0]);
  }
  return all;
}

const FitStage& RowFits::stage_of(std::uint64_t repetition) const {
  assert(!stages.empty() && repetition < stages.back().end);
  return *std::ranges::upper_bound(stages, repetition, {}, &FitStage::end);
}

RowFitter::RowFitter(const Experiment& experiment, std::span<const int> orders)
    : correlated_(experiment.correlated()),
      fitter_(
          SlowNoise(experiment),
          [own = std::vector(orders.begin(), orders.end())](const Experiment& fixed) {
            return beyond_tallies(class_probabilities(fixed, own));
          },
          circuits_of_tallies(orders)) {}

RowFitter::RowFitter(const Experiment& experiment, const Categories& categories)
    : correlated_(experiment.correlated()),
      of_patterns_(true),
      most_terms_(most_fit_terms(categories.categories().size())),
      fitter_(
          SlowNoise(experiment),
          [&categories](const Experiment& fixed) {
            return later_shares(categories.probabilities_in(fixed));
          },
          std::vector<int>(categories.categories().size() - 1)) {}

RowFits RowFitter::fit(std::int64_t runs, std::int64_t repetitions) {
  const auto total = static_cast<std::uint64_t>(repetitions);
  RowFits fits;
  fitter_.restart();
  for (std::uint64_t first = 0, end = stage_growth; first < total;
       first = end, end *= stage_growth) {
    FitStage& stage = fits.stages.emplace_back(FitStage{end, nullptr});
    // The first repetitions under drift cost less than the check of a fit.
    if (first == 0 && !correlated_) continue;
    const double served = static_cast<double>(runs) * static_cast<double>(end);
    const double terms = correlated_ ? std::max(least_correlated_terms, fit_effort * served)
                                     : fit_effort * static_cast<double>(end);
    stage.fit = fitter_.fit({served, std::min(terms, most_terms_), correlated_, of_patterns_});
    const auto count = static_cast<double>(std::min(end, total) - first);
    if (stage.fit) {
      fits.error += count / static_cast<double>(total) * std::pow(stage.fit->error, 2);
      fits.share_of_shot_noise +=
          count * static_cast<double>(runs) * std::pow(stage.fit->relative_error, 2);
    } else {
      note(
          fmt::format("where no fit of the slow noise is far below the shot noise, the host makes "
                      "an exact table for each {} in repetitions {} to {}, which is slow; fewer or "
                      "narrower slow parameters, or a smaller `tolerance`, may help",
                      correlated_ ? "run" : "repetition", first + 1, std::min(end, total)));
    }
  }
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
