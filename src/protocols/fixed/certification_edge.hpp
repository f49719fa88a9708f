#pragma once

#include <span>
#include <vector>

#include "kernels/reduction.hpp"
#include "protocols/fixed/certification.hpp"

namespace ptm {

/// The kernels' table of which counts certify, learnt from those that it left to the host.
///
/// More zeros at order 2 and fewer at order 3 only add to the evidence, so each sure verdict
/// settles a whole quadrant. The table changes how many repetitions come to the host, and never a
/// verdict.
class CertificationEdge {
 public:
  CertificationEdge(std::int64_t runs, double level);

  /// The table for the kernels. It lasts until the next call of `certified_among`.
  [[nodiscard]] kernels::Edge table() const;
  /// How many of these repetitions certify.
  std::uint64_t certified_among(std::span<const kernels::Tallied> undecided);

 private:
  void refine();
  bool certifies(const kernels::Tallied& item);

  std::int64_t runs_;
  Certifier certifier_;
  std::uint64_t first_ = 0;
  int shift_ = 0;
  std::vector<kernels::EdgeBin> bins_;
  /// How many repetitions came to the host, how many of them needed a search, and the range of
  /// their counts at order 2.
  std::uint64_t seen_ = 0, searched_ = 0;
  std::int64_t least_seen_, most_seen_ = 0;
};

}  // namespace ptm
