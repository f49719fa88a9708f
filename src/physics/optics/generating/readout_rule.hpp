#pragma once

// The counts of a side have the generating function <Gamma(M)>, with M = 1 - L and
// L = sum over detectors k of (1 - z_k) conj(T[k, i]) T[k, j] G[i, j]. Here are the points z at
// which a readout needs it, and the way from its values to the answer.

#include "physics/optics/generating/detector_rule.hpp"
#include "physics/optics/route.hpp"

namespace ptm {

/// The points of one side are all combinations of its detectors', with the first detector fastest.
struct SideRule {
  std::vector<DetectorRule> detectors;
  int cut = 0;  ///< of the patterns in a table
  bool table = false;

  [[nodiscard]] double points() const;
  /// The patterns of a table, or 1 for a mean.
  [[nodiscard]] double outcomes() const;
  /// Of `combine`, for each column.
  [[nodiscard]] double combining_work() const;

  /// For a mean: the weight of each point.
  [[nodiscard]] Vector weights() const;
  /// From a row for each point to a row for each outcome.
  [[nodiscard]] Matrix combine(Matrix values) const;
  /// For each point, the one with the conjugate z; empty unless all have one.
  [[nodiscard]] std::vector<Eigen::Index> conjugates() const;
  /// For each outcome, its row in the product of the detectors' outcomes, or -1.
  [[nodiscard]] std::vector<Eigen::Index> product_rows() const;
};

/// One side's L, for the draws of its circuit's noise.
class SideOptics {
 public:
  SideOptics(const Readout& readout, int side, const Draws& draws);

  /// The factor of 1 - z for a detector.
  [[nodiscard]] const Matrix& part(std::size_t detector) const { return parts_[detector]; }
  void complement_at(const SideRule& rule, Eigen::Index point, Matrix& complement) const;

 private:
  std::vector<Matrix> parts_;
};

class ReadoutRule {
 public:
  /// `conditioning` is the factor by which the generating function amplifies its own rounding.
  ReadoutRule(Readout readout, const std::array<PhotonTail, 2>& tails, double conditioning);

  [[nodiscard]] const Readout& readout() const { return readout_; }
  [[nodiscard]] const SideRule& side(int side) const { return sides_[side]; }
  /// What the answer costs without the values. Nothing else may be called unless that is
  /// affordable.
  [[nodiscard]] Route cost() const;

  /// From the outcomes of both sides, Alice's by Bob's.
  [[nodiscard]] Counts finish(const Matrix& outcomes, double error) const;

  /// Where the generating function is a sum of products of one factor for each side.
  /// `respond(side, draws)` has a row for each outcome and a column for each product. Each side is
  /// averaged over its own noise.
  [[nodiscard]] Counts join(const std::function<Matrix(int, const Draws&)>& respond,
                            const std::array<std::vector<Parameter>, 2>& noise,
                            double work_per_response) const;

 private:
  void plan_table(const std::array<PhotonTail, 2>& tails, RuleLimits limits);

  Readout readout_;  ///< without the efficiencies that the rules have taken over
  std::array<SideRule, 2> sides_;
  std::array<int, 2> photon_cuts_{};
  double inaccuracy_ = 0;
};

}  // namespace ptm
