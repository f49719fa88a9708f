#pragma once

#include "protocols/randomized/bets.hpp"
#include "protocols/randomized/run_law.hpp"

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

  /// The law has this resolution, and was computed at this tolerance.
  Categories(const RunLaw& law, const RunResolution& resolution, double tolerance);

  /// The categories, with the likeliest first.
  [[nodiscard]] const std::vector<Category>& categories() const { return categories_; }
  /// Their probabilities, averaged over all noise.
  [[nodiscard]] const std::vector<double>& probabilities() const { return probabilities_; }
  /// Their probabilities under another law of the same resolution. Its further patterns are left
  /// out.
  [[nodiscard]] std::vector<double> probabilities_in(const RunLaw& law) const;
  /// The mean tallies of one run, if circuit 123 had this probability.
  [[nodiscard]] SectorMeans mean_tallies(double triple_share) const;

  /// A bound on how far the probabilities are from the truth in all, by cutoffs and averages.
  [[nodiscard]] double error() const { return error_; }
  /// The probability of the patterns that stand in a category with the mean of their weights.
  [[nodiscard]] double averaged_share() const { return averaged_share_; }

 private:
  /// A category has this fraction of the probability of a key.
  struct Part {
    std::uint64_t key;
    int category;  ///< -1 beyond the tolerance
    double fraction = 1;
  };
  using Numbers = std::map<Category, int>;

  Numbers join_patterns(const RunLaw& law, const RunWeights& weights);
  Numbers couple_to_thinned(const RunLaw& law, const RunWeights& weights, bool steady);
  [[nodiscard]] std::vector<double> sums_in(const RunLaw& law, std::size_t categories) const;
  void keep_likely(const RunLaw& law, Numbers numbers, double tolerance, bool tabled);

  double triple_share_;
  double error_;
  std::vector<Part> parts_;  ///< by ascending key
  std::vector<Category> categories_;
  std::vector<double> probabilities_;
  double averaged_share_ = 0;
};

/// An experiment under the randomised protocol, with the test that bets on its state.
struct BettingModel {
  /// The law has this resolution, and was computed at this tolerance.
  BettingModel(RunResolution own, const RunLaw& law, double tolerance);
  BettingModel(const BettingModel&) = delete;
  BettingModel& operator=(const BettingModel&) = delete;

  /// The probabilities of the categories in the same experiment at one value of its slow noise.
  [[nodiscard]] std::vector<double> probabilities_in(const Experiment& frozen) const;
  /// For each category, the logarithm of its gain under the bets for the expected state.
  [[nodiscard]] std::vector<double> expected_gains() const;
  /// The mean of that gain, less the allowance for what was cut. The test can win only if it is
  /// positive.
  [[nodiscard]] double growth() const;

  /// Whether the error of the probabilities is far too small to matter for a verdict.
  [[nodiscard]] bool robust() const;

  RunResolution resolution;
  Categories categories;
  SectorMeans means;
  Strategy strategy;
};

/// A model's bets and the sums over its categories, in the form that the kernels read.
class BettingTables {
 public:
  explicit BettingTables(const BettingModel& model);

  [[nodiscard]] kernels::BettingPlan plan(std::uint64_t runs, double level) const;

 private:
  Bets bets_;
  int categories_;
  std::vector<int> starts_{0};
  std::vector<kernels::CategoryWeight> terms_;
};

}  // namespace ptm
