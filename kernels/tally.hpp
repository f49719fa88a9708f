#pragma once

#include <cstdint>

#include "kernels/plans.hpp"
#include "kernels/portability.hpp"

namespace ptm::kernels {

PTM_INLINE std::uint64_t count_bits(std::uint64_t mask) {
#ifdef __CUDA_ARCH__
  return __popcll(mask);
#else
  return __builtin_popcountll(mask);
#endif
}

/// Returns the mask of a group's runs that lie in the range. The two must overlap.
PTM_INLINE std::uint64_t runs_within(const RunRange& range, std::uint64_t group) {
  const std::uint64_t start = group * group_runs, end = range.first + range.count;
  std::uint64_t mask = ~std::uint64_t{0};
  if (start + group_runs > end) mask >>= start + group_runs - end;
  return start < range.first ? mask & ~std::uint64_t{0} << (range.first - start) : mask;
}

/// Walks through the masks of rising groups and sorts their hits into repetitions, which it counts
/// from the range's first. `Sink::add(repetition, hits)` is called when it leaves a repetition.
template <class Sink>
class Tally {
 public:
  PTM_INLINE Tally(const RunRange& range, Sink sink)
      : range_(range),
        sink_(sink),
        repetition_end_((range.first / range.per_repetition + 1) * range.per_repetition) {}

  PTM_INLINE void add(std::uint64_t group, std::uint64_t mask) {
    const std::uint64_t start = group * group_runs;
    const std::uint64_t range_end = range_.first + range_.count;
    const std::uint64_t end = start + group_runs < range_end ? start + group_runs : range_end;
    mask &= runs_within(range_, group);
    if (repetition_end_ <= start) {
      const std::uint64_t gap = start - repetition_end_;
      advance(gap < range_.per_repetition ? 1 : gap / range_.per_repetition + 1);
    }
    while (repetition_end_ < end) {
      const std::uint64_t later = mask & (~std::uint64_t{0} << (repetition_end_ - start));
      hits_ += count_bits(mask ^ later);
      mask = later;
      advance(1);
    }
    hits_ += count_bits(mask);
  }

  /// The groups before this lie wholly in the range and in the current repetition. Their hits can
  /// be added as a sum.
  [[nodiscard]] PTM_INLINE std::uint64_t plain_until() const {
    const std::uint64_t range_end = range_.first + range_.count;
    return (repetition_end_ < range_end ? repetition_end_ : range_end) / group_runs;
  }
  PTM_INLINE void add_plain(std::uint64_t hits) { hits_ += hits; }

  PTM_INLINE void finish() { sink_.add(repetition_, hits_); }

 private:
  PTM_INLINE void advance(std::uint64_t repetitions) {
    sink_.add(repetition_, hits_);
    hits_ = 0;
    repetition_ += repetitions;
    repetition_end_ += repetitions * range_.per_repetition;
  }

  RunRange range_;
  Sink sink_;
  std::uint64_t repetition_end_;
  std::uint64_t repetition_ = 0;
  std::uint64_t hits_ = 0;
};

PTM_INLINE std::uint64_t first_group(const RunRange& range) { return range.first / group_runs; }

PTM_INLINE std::uint64_t end_group(const RunRange& range) {
  return (range.first + range.count + group_runs - 1) / group_runs;
}

/// Returns the runs of repetition i in a range of whole repetitions, or of a part of one.
PTM_INLINE RunRange repetition_of(const RunRange& range, std::uint64_t i) {
  return {range.first + i * range.per_repetition,
          range.count < range.per_repetition ? range.count : range.per_repetition,
          range.per_repetition};
}

}  // namespace ptm::kernels
