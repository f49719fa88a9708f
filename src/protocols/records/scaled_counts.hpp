#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

namespace ptm {

/// Checks whether the numbers of runs in histograms are multiples of one factor, as rates are.
/// Each run would then count that many times.
class ScaledCounts {
 public:
  /// Takes the number of runs in one row of a histogram.
  void add(std::int64_t runs) { open_.add(runs, 1); }
  /// Ends the histogram of this name.
  void end(const std::string& name);
  /// The warning, if chance cannot explain the multiples in one histogram or in all together.
  [[nodiscard]] std::optional<std::string> found() const;

 private:
  struct Fit {
    double surprise = 0;  ///< minus the logarithm of the probability of such a fit by chance
    double factor = 1;
  };

  /// The lowest numbers of runs, each with its number of rows.
  using Lowest = std::map<std::int64_t, std::int64_t>;

  struct Rows {
    std::int64_t count = 0, divisor = 0;
    Lowest lowest;

    void add(std::int64_t runs, std::int64_t rows);
    [[nodiscard]] Fit rounded_fit(Lowest::const_iterator next, double low, double high,
                                  bool cut_off) const;
    [[nodiscard]] Fit best_fit() const;
  };

  Rows open_, all_;
  double judged_ = 0;  ///< the histograms that had enough rows
  Fit best_;
  std::string best_name_;
};

}  // namespace ptm
