#pragma once

#include <vector>

#include "protocols/statistics/deviance.hpp"
#include "ptm/certify.hpp"

namespace ptm {

/// The likelihood-ratio statistic against the nearest PPT state, a little below its true value.
/// The misses are the runs outside class 0; they need not be whole.
double ppt_statistic(double runs2, double misses2, double runs3, double misses3);

/// The statistic whose p-value is `level`.
double critical_statistic(double level);

/// Decides `ppt_p_value(counts) <= level` for many counts of the same runs, most of them without
/// a search.
class Certifier {
 public:
  Certifier(std::int64_t runs2, std::int64_t runs3, double level);

  struct Verdict {
    bool certified;
    bool sure;  ///< so far from the edge that it holds for all counts that are further from it
  };
  Verdict verdict(std::int64_t zeros2, std::int64_t zeros3);
  bool certifies(std::int64_t zeros2, std::int64_t zeros3) {
    return verdict(zeros2, zeros3).certified;
  }
  /// Of the statistic.
  [[nodiscard]] double surely_refused_below() const;

 private:
  /// What is known at one count of order 2: fewer zeros at order 3 only add to the evidence.
  struct Column {
    std::int64_t zeros2 = -1;
    std::int64_t certified_up_to = -1, refused_from = 0;
  };

  std::int64_t runs2_, runs3_;
  double level_, critical_;
  std::vector<Column> columns_;
  int searches_ = 0;
  double nearest_ = -1;  ///< 1 - p2 of the PPT state nearest to the last counts that were searched
};

}  // namespace ptm
