#pragma once

#include <vector>

namespace ptm {

/// The law of a binomial count, for the sums that give the power of a test.
class BinomialCount {
 public:
  BinomialCount(double trials, double probability);

  /// Tabulates a narrow law, which pays if a few dozen masses or tails will be asked for.
  void tabulate();

  [[nodiscard]] double mean() const { return trials_ * probability_; }
  [[nodiscard]] double deviation() const { return deviation_; }
  /// Counts outside these two are too rare to enter a sum.
  [[nodiscard]] double lowest() const { return lowest_; }
  [[nodiscard]] double highest() const { return highest_; }

  /// P(X = count), for a count from `lowest` to `highest`.
  [[nodiscard]] double mass_at(double count) const;
  /// P(X >= count).
  [[nodiscard]] double upper_tail(double count) const;

 private:
  [[nodiscard]] double signed_root_deviance(double count) const;

  double trials_, probability_, variance_, deviation_, lowest_, highest_;
  std::vector<double> masses_, tails_;  ///< from `lowest` on; empty without a table
};

}  // namespace ptm
