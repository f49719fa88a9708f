#pragma once

// A fit must be far below the shot noise of a whole row, and a repetition must not change when the
// row grows. So the repetitions come in stages, each ending 32 times later than the one before,
// and each stage has a fit that is good enough for a row which ends with it.

#include "engine/sampling/drift/fitter.hpp"
#include "physics/optics/moments.hpp"
#include "protocols/randomized/categories.hpp"

namespace ptm {

/// For each circuit and each of its tallies, the probability of a run that the tally does not
/// count.
std::vector<double> beyond_tallies(std::span<const ClassProbabilities> circuits);

struct FitStage {
  std::uint64_t end;               ///< the repetition after its last
  std::shared_ptr<const Fit> fit;  ///< of `beyond_tallies`; null where the host makes exact tables
};

struct RowFits {
  std::vector<FitStage> stages;
  /// The root mean square over the row, and its ratio to the row's shot noise.
  double error = 0, share_of_shot_noise = 0;

  [[nodiscard]] const FitStage& stage_of(std::uint64_t repetition) const;
};

/// Fits the rows of one experiment with slow noise, which share their evaluations.
class RowFitter {
 public:
  RowFitter(const Experiment& experiment, std::span<const int> orders);
  /// For the `later_shares` of the randomised protocol's categories, which must outlive this.
  RowFitter(const Experiment& experiment, const Categories& categories);

  /// It notes where exact tables have to stand in.
  RowFits fit(std::int64_t runs, std::int64_t repetitions);

 private:
  bool correlated_, of_patterns_ = false;
  double most_terms_ = max_fit_terms;
  Fitter fitter_;
};

}  // namespace ptm
