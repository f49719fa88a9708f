#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "protocols/protocol.hpp"

namespace ptm {

/// Runs of one row, numbered straight through its repetitions.
struct RunSpan {
  Int128 first = 0, last = 0;  ///< `last` is the one after the end

  bool operator==(const RunSpan&) const = default;
};

/// Work that is done. Whole repetitions hold the protocol's totals; a part of one holds tallies.
struct Piece {
  RunSpan span;
  bool whole = true;
  Totals totals;
  /// What stored totals hold, which another release may have chosen. Null for the protocol's own.
  std::shared_ptr<const TotalsLayout> layout = {};
};

/// All that is known of one row. Pieces from different stores may overlap, and sums cannot be cut,
/// so each question is answered from the disjoint pieces that cover the most.
class Ledger {
 public:
  Ledger() = default;
  explicit Ledger(std::int64_t runs) : runs_(runs) {}

  /// Keeps a piece from a store as it is, unless it is there already with as many totals.
  void adopt(Piece piece);
  /// Adds new work, and joins it to new work next to it. Stored pieces keep their ends, so that a
  /// study which asked for fewer repetitions stays finished.
  void record(Piece piece, const ProtocolModel& protocol, double level);

  [[nodiscard]] std::int64_t runs() const { return runs_; }
  [[nodiscard]] std::vector<Piece> pieces() const;
  /// What is missing of `wanted`, within a row of this many repetitions.
  [[nodiscard]] std::vector<RunSpan> gaps(std::int64_t repetitions, RunSpan wanted) const;

  /// The totals of the finished ones among the first `repetitions`.
  [[nodiscard]] RowTotals sum(std::int64_t repetitions, const ProtocolModel& protocol,
                              double level) const;

 private:
  [[nodiscard]] std::vector<const Piece*> cover(std::int64_t repetitions) const;
  /// Turns the tallies of a finished repetition into totals. False if it is not finished.
  bool close(Piece& part, const ProtocolModel& protocol, double level) const;
  [[nodiscard]] bool joins(const Piece& left, const Piece& right) const;

  std::int64_t runs_ = 1;
  std::vector<Piece> stored_, fresh_;
};

}  // namespace ptm
