#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "ptm/certify.hpp"

namespace ptm {

/// The sums of the powers 0 to 4 of a count, over the runs.
struct PowerSums {
  std::array<double, 5> sums{};

  void add(double count, double runs);
  PowerSums& operator+=(const PowerSums& other);
  [[nodiscard]] double runs() const { return sums[0]; }
  [[nodiscard]] double mean() const { return sums[1] / sums[0]; }
  [[nodiscard]] double variance() const;
  [[nodiscard]] double fourth_central() const;
};

/// One port's counts, with its modes summed.
struct PortCounts {
  double sum = 0;
  double gap_squares = 0;  ///< of its count less that at port 2
  std::int64_t largest = 0;
};

/// What the detectors of one circuit saw.
struct CountStatistics {
  /// By side, and by port from 1.
  std::array<std::vector<PortCounts>, 2> ports;
  /// Alice's total, Bob's, and both together: from port 2 on, and at all ports where a file has
  /// them.
  std::array<PowerSums, 3> counted, with_first;
  std::array<double, 3> faint_runs{};  ///< with 0, 1 and 2 counts in `counted`

  explicit CountStatistics(int order = 0) { ports.fill(std::vector<PortCounts>(order)); }

  /// Alice's ports from 1, then Bob's.
  void add(std::span<const std::int64_t> counts, double runs, bool has_first);
  CountStatistics& operator+=(const CountStatistics& other);

  [[nodiscard]] int order() const { return static_cast<int>(ports[0].size()); }
  [[nodiscard]] double runs() const { return counted[2].runs(); }
  /// Makes it as if port 1 had not been recorded.
  void forget_first_ports();
  /// The figures that a verdict shows for the circuit with this order or label.
  [[nodiscard]] CircuitCounts shown_as(int circuit) const;
};

}  // namespace ptm
