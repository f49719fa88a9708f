#pragma once

#include "physics/optics/experiment.hpp"
#include "protocols/randomized/bets.hpp"

namespace ptm {

/// The patterns of an experiment, joined where the test and the witness treat them alike.
class Categories {
 public:
  struct Category {
    bool triple;
    std::optional<PhotonTotals> missed_sector;  ///< empty for a hit
    std::vector<TallyWeight> weights;

    auto operator<=>(const Category&) const = default;  // NOLINT(modernize-use-nullptr)
  };

  Categories(const Experiment& experiment, const Protocol& settings, const RunWeights& weights);

  /// The likeliest first.
  [[nodiscard]] const std::vector<Category>& categories() const { return categories_; }
  /// Averaged over all noise.
  [[nodiscard]] const std::vector<double>& probabilities() const { return probabilities_; }
  /// Those of the same experiment at one value of its slow noise.
  [[nodiscard]] std::vector<double> probabilities_in(const Experiment& fixed) const;
  /// The mean tallies of one run, had circuit 123 this share.
  [[nodiscard]] SectorTallies mean_tallies(double triple_share) const;

  [[nodiscard]] Bounded witness() const { return witness_; }
  /// The probability of the patterns that stand in a category with the mean of their weights.
  [[nodiscard]] double averaged_share() const { return averaged_share_; }

 private:
  void keep_likely(const std::map<Category, int>& numbers, double tolerance);

  double triple_share_;
  OutputDistribution patterns_;
  Bounded witness_;
  std::vector<int> category_of_;  ///< for each pattern; -1 beyond the tolerance
  std::vector<Category> categories_;
  std::vector<double> probabilities_;
  double averaged_share_ = 0;
};

/// An experiment under the randomised protocol, with the test that knows of it.
struct BettingModel {
  /// Throws `InputError` where no valid test exists.
  BettingModel(const Experiment& experiment, const Protocol& settings);
  BettingModel(const BettingModel&) = delete;
  BettingModel& operator=(const BettingModel&) = delete;

  [[nodiscard]] kernels::BettingPlan plan(std::uint64_t runs, double level) const;

  std::unique_ptr<const RunWeights> weights;
  Categories categories;
  Strategy strategy;
  Bets bets;

 private:
  std::vector<int> starts_{0};
  std::vector<kernels::CategoryWeight> terms_;
};

}  // namespace ptm
