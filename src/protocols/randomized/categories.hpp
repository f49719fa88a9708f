#pragma once

#include "physics/optics/experiment.hpp"
#include "protocols/randomized/bets.hpp"

namespace ptm {

/// The kinds of run of an experiment: its patterns, joined where the test and the witness treat
/// them alike.
class Categories {
 public:
  struct Category {
    bool triple;
    std::optional<PhotonTotals> missed_sector;  ///< empty for a hit
    std::vector<TallyWeight> weights;

    auto operator<=>(const Category&) const = default;  // NOLINT(modernize-use-nullptr)
  };

  /// `patterns` come from `randomized_distribution_of`, at this share and this tolerance.
  Categories(const OutputDistribution& patterns, double triple_share, double tolerance,
             const RunWeights& weights);

  /// The categories, with the likeliest first.
  [[nodiscard]] const std::vector<Category>& categories() const { return categories_; }
  /// Their probabilities, averaged over all noise.
  [[nodiscard]] const std::vector<double>& probabilities() const { return probabilities_; }
  /// Their probabilities if the patterns have these.
  [[nodiscard]] std::vector<double> probabilities_in(const std::vector<double>& of_patterns) const;
  /// The mean tallies of one run, if circuit 123 had this probability.
  [[nodiscard]] SectorTallies mean_tallies(double triple_share) const;

  /// A bound on how far the probabilities are from the truth in all, by cutoffs and averages.
  [[nodiscard]] double error() const { return error_; }
  /// The probability of the patterns that stand in a category with the mean of their weights.
  [[nodiscard]] double averaged_share() const { return averaged_share_; }

 private:
  void keep_likely(const OutputDistribution& patterns, const std::map<Category, int>& numbers,
                   double tolerance);

  double triple_share_;
  double error_;
  std::vector<int> category_of_;  ///< for each pattern; -1 beyond the tolerance
  std::vector<Category> categories_;
  std::vector<double> probabilities_;
  double averaged_share_ = 0;
};

/// An experiment under the randomised protocol, with the test that bets on its state.
struct BettingModel {
  /// Throws `InputError` where no valid test exists.
  BettingModel(const Experiment& experiment, const Protocol& settings);
  BettingModel(const BettingModel&) = delete;
  BettingModel& operator=(const BettingModel&) = delete;

  [[nodiscard]] kernels::BettingPlan plan(std::uint64_t runs, double level) const;

  /// The probabilities of the categories in the same experiment at one value of its slow noise.
  [[nodiscard]] std::vector<double> probabilities_in(const Experiment& frozen) const;
  /// For each category, the logarithm of its gain under the bets for the expected state.
  [[nodiscard]] std::vector<double> expected_gains() const;
  /// The mean of that gain, less the allowance for what was cut. The test can win only if it is
  /// positive.
  [[nodiscard]] double growth() const;

  double triple_share;
  std::unique_ptr<const RunWeights> weights;
  OutputDistribution patterns;
  Categories categories;
  Strategy strategy;
  Bets bets;

 private:
  std::vector<int> starts_{0};
  std::vector<kernels::CategoryWeight> terms_;
};

}  // namespace ptm
