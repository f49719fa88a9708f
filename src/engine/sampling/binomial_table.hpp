#pragma once

#include <vector>

#include "kernels/counts.hpp"

namespace ptm {

/// An alias table of the law of runs - X, where X is binomial with the probability `share`. It
/// leaves out tails that hold less than 2e-16 together, and rounds each probability to 2^-62.
class BinomialTable {
 public:
  /// Up to this many runs, the table has at most 2^14 slots.
  static constexpr std::uint64_t max_runs = 3'000'000;

  BinomialTable(std::uint64_t runs, double share);

  [[nodiscard]] kernels::TabulatedPlan plan(const kernels::Stream& stream, int row) const {
    return {stream, row, bits_, {slots_.data(), static_cast<int>(slots_.size())}, least_};
  }
  /// The table draws one of `size` consecutive counts, from `least` on.
  [[nodiscard]] std::uint64_t least() const { return least_; }
  [[nodiscard]] std::uint32_t size() const { return size_; }

 private:
  std::uint64_t least_;
  std::uint32_t size_;
  int bits_;
  std::vector<std::uint64_t> slots_;
};

}  // namespace ptm
