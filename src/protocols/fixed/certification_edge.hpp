#pragma once

#include <memory>
#include <span>
#include <vector>

#include "kernels/reduction.hpp"
#include "protocols/fixed/certification.hpp"
#include "ptm/planning.hpp"

namespace ptm {

/// The kernels' table of which counts certify, learnt from those that it left to the host.
///
/// More zeros at order 2 and fewer at order 3 only add to the evidence, so each sure verdict
/// settles a whole quadrant. The table changes how many repetitions come to the host, and never a
/// verdict.
class CertificationEdge {
 public:
  CertificationEdge(RunCounts runs, double level);

  /// The calling thread's edge for a new row. It keeps what earlier rows have taught it, and once
  /// there have been enough of those to repay that, it is filled in completely.
  static std::shared_ptr<CertificationEdge> for_row(RunCounts runs, double level);

  /// The table for the kernels. It lasts until the next call of `certified_among` or `for_row`.
  [[nodiscard]] kernels::Edge table() const;
  /// How many of these repetitions certify.
  std::uint64_t certified_among(std::span<const kernels::Tallied> undecided);

 private:
  void refine();
  void complete();
  bool certifies(const kernels::Tallied& item);

  RunCounts runs_;
  Certifier certifier_;
  std::uint64_t first_ = 0;
  int shift_ = 0;
  std::vector<kernels::EdgeBin> bins_;
  /// How many repetitions this table left to the host, how many ever needed a search, and the range
  /// of their counts at order 2.
  std::uint64_t seen_ = 0, searched_ = 0;
  std::int64_t least_seen_, most_seen_ = 0;
  std::int64_t rows_ = 0;
};

}  // namespace ptm
