#pragma once

#include <array>
#include <vector>

namespace ptm {

/// A coarse way to read one side's three detectors. Dim patterns keep a bin each. Brighter ones
/// share a bin if they have the same total, and the same residue: the sum of step times count,
/// modulo `modulus`. Bins are numbered by rising total, so a number does not depend on the cut.
struct Bins {
  using Pattern = std::array<int, 3>;

  /// What the patterns of one bin have in common. `counts` is set up to the total `detail`.
  struct Bin {
    int total, residue;
    Pattern counts = {};
  };

  int modulus = 1;
  std::array<int, 3> steps{};
  int detail = -1;  ///< the largest total of the patterns that keep a bin each

  /// Counts the bins with totals up to `cut`.
  [[nodiscard]] int size(int cut) const {
    return cut <= detail ? patterns_up_to(cut) : patterns_up_to(detail) + (cut - detail) * modulus;
  }
  [[nodiscard]] int residue_of(const Pattern& counts) const {
    return (steps[0] * counts[0] + steps[1] * counts[1] + steps[2] * counts[2]) % modulus;
  }
  [[nodiscard]] int index(const Pattern& counts) const {
    const int later = counts[1] + counts[2], total = counts[0] + later;
    return size(total - 1) +
           (total > detail ? residue_of(counts) : later * (later + 1) / 2 + counts[2]);
  }
  /// Lists the bins with totals up to `cut`, in their order.
  [[nodiscard]] std::vector<Bin> list(int cut) const {
    std::vector<Bin> bins;
    bins.reserve(size(cut));
    for (int total = 0; total <= cut; ++total) {
      for (int residue = 0; total > detail && residue < modulus; ++residue)
        bins.push_back({total, residue});
      for (int later = 0; total <= detail && later <= total; ++later) {
        for (int last = 0; last <= later; ++last) {
          const Pattern counts{total - later, later - last, last};
          bins.push_back({total, residue_of(counts), counts});
        }
      }
    }
    return bins;
  }

 private:
  static int patterns_up_to(int total) { return (total + 1) * (total + 2) * (total + 3) / 6; }
};

/// A table of bins ends at this total on a side, or sooner.
inline constexpr int max_binned_total = 500;

}  // namespace ptm
