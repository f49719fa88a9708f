#pragma once

#include <limits>
#include <span>
#include <vector>

namespace ptm {

/// How many patterns `ports` ports have with at most `total` photons.
double pattern_count(int ports, int total);

/// Counts, for each total up to `cut`, the patterns with at most `most[j]` photons in port j.
std::vector<double> input_counts(std::span<const int> most, int cut);

/// The convolution of two sequences, up to the index `cut`.
std::vector<double> convolved(std::span<const double> left, std::span<const double> right,
                              int cut = std::numeric_limits<int>::max());

/// One side's photon numbers at ports 2 to n, up to a total, numbered by rising total.
///
/// With N photons on a side, port 1 holds the rest. So that sector's basis is just the first
/// `size(N)` patterns, and summing over port 1 is adding vectors of different lengths. With
/// port 1 among the ports, the sectors instead follow one another, each in that same order.
class Patterns {
 public:
  Patterns(int ports, int cut);

  [[nodiscard]] int ports() const { return ports_; }
  [[nodiscard]] int cut() const { return cut_; }
  /// Counts the patterns with at most `total` photons.
  [[nodiscard]] int size(int total) const { return term(0, total + 1); }
  [[nodiscard]] int size() const { return size(cut_); }

  [[nodiscard]] std::span<const int> counts(int index) const {
    return std::span(counts_).subspan(static_cast<std::size_t>(index) * ports_, ports_);
  }
  [[nodiscard]] int total(int index) const { return totals_[index]; }
  /// The pattern with one photon fewer in a port, or -1.
  [[nodiscard]] int lowered(int index, int port) const { return lowered_[index * ports_ + port]; }

  [[nodiscard]] int index(std::span<const int> counts) const;
  /// A pattern's index is the sum of these terms over its ports. `from_here_on` counts the photons
  /// in the port and in all later ones.
  [[nodiscard]] int term(int port, int from_here_on) const {
    return terms_[port * (cut_ + 2) + from_here_on];
  }

 private:
  int ports_, cut_;
  std::vector<int> terms_, counts_, totals_, lowered_;
};

}  // namespace ptm
