#pragma once

#include "protocols/fixed/purity.hpp"
#include "protocols/records/ceilings.hpp"
#include "protocols/records/count_statistics.hpp"
#include "protocols/records/run_test.hpp"

namespace ptm {

/// The runs of a stretch of data, and how many fell in class 0.
struct Stretch {
  std::int64_t runs = 0, zeros = 0;
};

/// The sums that the fixed protocol keeps of one recording. The three functions are those of
/// `RunTest`.
struct RecordTally {
  static constexpr std::size_t max_stretches = 64;

  explicit RecordTally(Recording own);
  void add(std::span<const std::int64_t> counts, std::int64_t runs);
  std::int64_t pause();
  void end(bool lacks_first_ports);

  Recording recording;
  std::vector<std::int64_t> classes;  ///< the runs in each class
  OddCounts odd;                      ///< meaningful at order 2
  /// Stretches of equal length along the recording, to show a drift. A histogram has one.
  std::vector<Stretch> stretches{1};
  std::vector<Frequencies> frequencies;  ///< for each of the recording's detectors
  CountStatistics statistics;

 private:
  std::vector<std::int64_t> by_port_;
  std::int64_t stretch_runs_ = 16;
};

}  // namespace ptm
