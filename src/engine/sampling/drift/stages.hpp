#pragma once

// A fit must be far below the shot noise of a whole row, and a repetition must not change when the
// row grows. So the repetitions come in stages, each ending 32 times later than the one before,
// and each stage has a fit that is good enough for a row which ends with it.

#include <optional>

#include "engine/sampling/drift/fitter.hpp"
#include "protocols/run_model.hpp"

namespace ptm {

/// For each series and each of its tallies, the probability of a run that the tally does not
/// count.
std::vector<double> beyond_tallies(const Laws& laws);

/// The series that each tally belongs to.
std::vector<int> series_of_tallies(const Laws& laws);

struct FitStage {
  std::uint64_t end;               ///< the repetition after its last
  std::shared_ptr<const Fit> fit;  ///< gives `beyond_tallies`; null where the host computes them
};

struct RowFits {
  std::vector<FitStage> stages;
  /// The fits' root mean square error over the row, and its ratio to the row's shot noise.
  double error = 0, share_of_shot_noise = 0;

  [[nodiscard]] const FitStage& stage_of(std::uint64_t repetition) const;
};

/// Fits the rows of one experiment with slow noise, which share their evaluations.
class RowFitter {
 public:
  /// The experiment and the model must outlive this. `swept`, if set, is a fit that the sweep has
  /// made for this experiment. It serves all stages for which it is good enough.
  RowFitter(const Experiment& experiment, const RunModel& model,
            std::shared_ptr<const Fit> swept = {});

  /// Fits one row, and notes where exact tables have to stand in.
  RowFits fit(std::int64_t runs, std::int64_t repetitions);

 private:
  std::shared_ptr<const Fit> own_fit(double served, std::uint64_t end);

  const Experiment& experiment_;
  const RunModel& model_;
  std::shared_ptr<const Fit> swept_;
  bool correlated_, of_patterns_;
  double most_terms_;
  std::optional<Fitter> fitter_;  ///< made when it is first needed
};

}  // namespace ptm
