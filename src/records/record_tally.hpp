#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "io/record_layout.hpp"
#include "stats/purity.hpp"

namespace ptm {

/// The runs of a stretch of data, and how many fell in class 0.
struct Stretch {
  std::int64_t runs = 0, zeros = 0;
};

/// Adds to a file's runs. Throws `InputError` past `max_recorded_runs`.
void count_runs(std::int64_t& sum, std::int64_t runs, const RecordLayout& layout);

/// Reduces one file of detector records, in constant memory.
class RecordTally final : public RecordSink {
 public:
  static constexpr std::size_t max_stretches = 64;

  explicit RecordTally(RecordKind kind = RecordKind::unstated) : kind_(kind) {}

  [[nodiscard]] RecordKind kind() const override { return kind_; }
  void begin(const RecordLayout& layout) override;
  void add(std::span<const std::int64_t> rows) override;

  [[nodiscard]] const RecordLayout& layout() const { return layout_; }
  [[nodiscard]] const std::vector<std::int64_t>& classes() const { return classes_; }
  /// At order 2.
  [[nodiscard]] OddCounts odd_counts() const { return {parities_[3], parities_[1], parities_[2]}; }
  /// Stretches of equal length along the file. A histogram has one.
  [[nodiscard]] const std::vector<Stretch>& stretches() const { return stretches_; }
  /// For each detector, how often it gave each count.
  [[nodiscard]] const std::vector<std::vector<std::int64_t>>& frequencies() const {
    return frequencies_;
  }

 private:
  void start_stretch();

  RecordKind kind_;
  RecordLayout layout_;
  std::array<std::int64_t, 4> parities_{};  ///< by Alice's parity and twice Bob's
  std::vector<std::int64_t> class_steps_;   ///< what one photon in each detector adds to the class
  std::vector<std::int64_t> classes_;
  std::vector<Stretch> stretches_{1};
  std::int64_t stretch_runs_ = 16, runs_ = 0;
  std::vector<std::vector<std::int64_t>> frequencies_;
};

}  // namespace ptm
