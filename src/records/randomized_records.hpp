#pragma once

#include "io/record_layout.hpp"
#include "randomized/run_tally.hpp"

namespace ptm {

/// Passes the files of the randomised protocol on to its test, one after another and in constant
/// memory, and watches the order of their circuits.
class RandomizedRecords final : public RecordSink {
 public:
  struct Checkpoint {
    std::int64_t runs;
    double log_capital;
  };

  explicit RandomizedRecords(RunTally& tally);

  [[nodiscard]] RecordKind kind() const override { return RecordKind::randomized; }
  void begin(const RecordLayout& layout) override;
  void add(std::span<const std::int64_t> rows) override;
  /// After each file. Throws `InputError` if it had no runs.
  void end();

  [[nodiscard]] CircuitOrder order() const;
  /// Every few percent of the runs; none unless the order is random.
  [[nodiscard]] std::vector<Checkpoint> checkpoints() const;
  /// For each detector, how often it gave each count.
  [[nodiscard]] const std::array<std::vector<std::int64_t>, 6>& frequencies() const {
    return frequencies_;
  }

 private:
  /// The runs of a pattern that have not been passed on yet.
  struct Slot {
    std::uint64_t key = 0;
    std::int64_t runs = 0;
  };

  void pass_on(const RunPattern& pattern, std::int64_t runs);
  void empty(Slot& slot);
  void take_checkpoint();
  [[nodiscard]] bool follows_a_rule() const;

  RunTally& tally_;
  RecordLayout layout_;
  std::vector<int> places_;  ///< of each detector column among the six counts
  std::vector<Slot> slots_;
  std::int64_t runs_ = 0, earlier_runs_ = 0, next_checkpoint_ = 1;
  int previous_circuit_ = -1;
  ByCircuit<ByCircuit<std::int64_t>> successions_{};
  unsigned circuits_in_file_ = 0;  ///< a bit for each
  int files_ = 0, single_circuit_files_ = 0;
  bool any_histogram_ = false;
  std::vector<Checkpoint> checkpoints_;
  std::array<std::vector<std::int64_t>, 6> frequencies_;
};

}  // namespace ptm
