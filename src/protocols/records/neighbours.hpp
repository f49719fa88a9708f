#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "protocols/records/run_test.hpp"

namespace ptm {

/// Checks one recording that is in order for runs that leak into the next, as through afterpulses
/// or dead time. Its first three functions are those of `RunTest`.
///
/// The statistic is the sum over runs t and detectors j of x_j(t) [x_j(t - 1) - x_j(t - 2)], where
/// x is a count. A slow drift correlates both earlier runs alike, and so drops out.
class Neighbours {
 public:
  /// The evidence of a leak. That of several recordings adds up.
  struct Leak {
    double sum = 0, variance = 0;  ///< the statistic less its mean without a leak, and its variance
    double scatter = 0;            ///< the sum that a leak of every count would give
    double counts = 0, runs = 0;

    Leak& operator+=(const Leak& other);
    /// If the leak is significant: about the most of the runs that it changes, with a warning.
    [[nodiscard]] std::optional<std::pair<double, std::string>> found() const;
  };

  Neighbours() = default;
  Neighbours(const Recording& recording, CircuitChoice choice);
  void add(std::span<const std::int64_t> counts, CircuitId circuit, std::int64_t runs);
  /// Where circuits are drawn at random, `places` has the place of each row's circuit.
  void follow(std::span<const std::int64_t> rows, std::span<const int> places = {});

  [[nodiscard]] Leak leak() const;

 private:
  /// The statistic is summed in batches, whose spread gives its variance whatever the light.
  static constexpr std::size_t batch_runs = 32;

  [[nodiscard]] double mean_product(std::size_t first, std::size_t second) const;

  CircuitChoice choice_;
  std::size_t detectors_ = 0, width_ = 1, circuits_ = 1;
  /// By the place of the circuit: its runs, and the sum of each detector's counts.
  std::vector<double> runs_, sums_;
  double squares_ = 0;
  std::vector<std::int64_t> rows_;  ///< those that wait for their batch, after two earlier ones
  std::vector<int> places_;         ///< of their circuits
  double batches_ = 0, batch_sum_ = 0, batch_squares_ = 0;
  /// How often each three circuits followed one another, by their places.
  std::vector<std::int64_t> sequences_;
};

}  // namespace ptm
