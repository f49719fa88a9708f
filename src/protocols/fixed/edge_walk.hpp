#pragma once

#include <cstdint>

#include "protocols/fixed/certification.hpp"
#include "ptm/planning.hpp"

namespace ptm {

/// Follows the edge of certification toward more misses at order 2.
///
/// The PPT state that is nearest to the edge moves little from one count to the next, and only
/// toward lower purity. So one step of Newton's method usually finds both, where `Certifier` needs
/// several searches. It is asked wherever that method is in doubt, as with very few runs.
class EdgeWalk {
 public:
  EdgeWalk(RunCounts runs, double level);

  /// The fewest misses at order 3 that certify; more than the runs if none do. Where the statistic
  /// is within 2e-4 of the critical one, a count may be passed over. `misses2` must rise from call
  /// to call.
  std::int64_t least_misses3(std::int64_t misses2);

 private:
  /// A state on the boundary of the PPT set. Arc j has the purities from 1 / j down to 1 / (j + 1).
  struct Place {
    double arc, impurity;
  };
  struct Step;

  /// These take the misses as the deviances do, moved by one run toward the hypothesis.
  [[nodiscard]] Step step_from(Place place, double misses2, double misses3) const;
  void start(double misses2);
  bool settle_on_arc(double misses2);
  bool settle(double misses2);
  std::int64_t search(std::int64_t misses2);

  RunCounts runs_;
  Certifier certifier_;
  double aim_;  ///< the statistic on the edge

  bool on_edge_ = false;  ///< whether the members below hold a solution
  Place nearest_{};
  double misses2_ = 0, misses3_ = 0;
  double impurity_rate_ = 0, misses3_rate_ = 0;  ///< for each miss at order 2

  std::int64_t failing_ = -1, jump_ = 1;  ///< where a search starts, and its first step
};

}  // namespace ptm
