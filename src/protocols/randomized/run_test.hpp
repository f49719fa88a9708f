#pragma once

#include "protocols/fixed/record_tally.hpp"
#include "protocols/randomized/run_tally.hpp"

namespace ptm {

/// Passes the files of the randomised protocol on to its test, and watches the order of their
/// circuits.
class RandomizedRecords final : public PatternStream {
 public:
  struct Checkpoint {
    std::int64_t runs;
    double log_capital;
  };

  explicit RandomizedRecords(RunTally& tally) : tally_(tally) {
    statistics_.fill(CountStatistics(3));
  }

  void add(std::span<const std::int64_t> rows) override;
  void end() override;

  [[nodiscard]] CircuitOrder order() const;
  /// Every few percent of the runs; none unless the order is random.
  [[nodiscard]] std::vector<Checkpoint> checkpoints() const;
  /// For Alice's ports and Bob's.
  [[nodiscard]] const std::array<Frequencies, 6>& frequencies() const { return frequencies_; }
  [[nodiscard]] const ByCircuit<CountStatistics>& statistics() const { return statistics_; }

 private:
  void take(std::span<const std::int64_t> counts, int circuit, std::int64_t runs) override;
  std::int64_t pause() override;
  [[nodiscard]] bool follows_a_rule() const;

  RunTally& tally_;
  std::int64_t runs_ = 0;
  int previous_circuit_ = -1;
  ByCircuit<ByCircuit<std::int64_t>> successions_{};
  unsigned circuits_in_file_ = 0;  ///< a bit for each
  int files_ = 0, single_circuit_files_ = 0;
  bool any_histogram_ = false;
  std::vector<Checkpoint> checkpoints_;
  std::array<Frequencies, 6> frequencies_;
  ByCircuit<CountStatistics> statistics_;
};

}  // namespace ptm
