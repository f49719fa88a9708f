#pragma once

#include "app/records/pattern_stream.hpp"
#include "protocols/fixed/purity.hpp"
#include "protocols/statistics/count_statistics.hpp"

namespace ptm {

/// The runs of a stretch of data, and how many fell in class 0.
struct Stretch {
  std::int64_t runs = 0, zeros = 0;
};

/// How often a detector gave each count.
using Frequencies = std::vector<std::int64_t>;

inline void add_count(Frequencies& frequencies, std::int64_t count, std::int64_t runs) {
  if (count >= std::ssize(frequencies)) frequencies.resize(count + 1);
  frequencies[count] += runs;
}

/// Reduces one file of the fixed protocol.
class RecordTally final : public PatternStream {
 public:
  static constexpr std::size_t max_stretches = 64;

  void begin(const RecordLayout& layout) override;
  void lacks_first_ports() override { lacks_first_ = true; }
  /// Also throws `InputError` if the last port looks unused.
  void end() override;

  [[nodiscard]] const std::vector<std::int64_t>& classes() const { return classes_; }
  /// At order 2.
  [[nodiscard]] OddCounts odd_counts() const { return {parities_[3], parities_[1], parities_[2]}; }
  /// Stretches of equal length along the file. A histogram has one.
  [[nodiscard]] const std::vector<Stretch>& stretches() const { return stretches_; }
  /// For each of the layout's detectors.
  [[nodiscard]] const std::vector<Frequencies>& frequencies() const { return frequencies_; }
  [[nodiscard]] const CountStatistics& statistics() const { return statistics_; }

 private:
  void take(std::span<const std::int64_t> counts, int circuit, std::int64_t runs) override;
  std::int64_t pause() override;

  std::vector<std::int64_t> classes_, by_port_;
  std::array<std::int64_t, 4> parities_{};  ///< by Alice's parity and twice Bob's
  std::vector<Stretch> stretches_{1};
  std::int64_t stretch_runs_ = 16;
  std::vector<Frequencies> frequencies_;
  CountStatistics statistics_;
  bool lacks_first_ = false;
};

}  // namespace ptm
