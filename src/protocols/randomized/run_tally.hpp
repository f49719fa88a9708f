#pragma once

#include "protocols/randomized/categories.hpp"
#include "ptm/evidence.hpp"

namespace ptm {

/// The checks of the circuits' shares and order raise a false alarm with about this probability.
inline constexpr double design_alarm_level = 1e-9;

/// The test of the randomised protocol, on runs as they come. It keeps only sums.
class RunTally {
 public:
  /// `expected` is the same experiment with a state to bet on. Throws `InputError` where no valid
  /// test exists.
  RunTally(const ApparatusModel& apparatus, const Protocol& protocol, const Experiment* expected);

  /// Throws `InputError` for a reading that the stated detector cannot give.
  void add(const RunPattern& pattern, std::int64_t runs);
  /// So far, for circuits in random order.
  double log_capital();
  /// `doubtful_share` of the runs may have been read in a wrong sector. Throws `InputError` if the
  /// runs cannot come from the stated protocol and calibration.
  [[nodiscard]] Evidence evidence(CircuitOrder order, double doubtful_share = 0) const;

 private:
  [[nodiscard]] auto pair_runs() const { return std::span(runs_).first(pair_circuits.size()); }
  [[nodiscard]] Strategy strategy_for(double triple_share) const;
  [[nodiscard]] SectorTallies pooled(const ByCircuit<double>& factors) const;
  /// Of the design, or else the actual ones.
  [[nodiscard]] std::pair<Strategy, SectorTallies> bets_and_tallies(bool by_design) const;
  /// Returns a warning for a mismatch that is too small to refuse, or nothing.
  [[nodiscard]] std::string check_shares() const;
  /// The share for each photon by which some circuit has a sector too often or too rarely, with a
  /// warning; 0 if none has.
  [[nodiscard]] std::pair<double, std::string> unequal_sectors() const;
  void check_photon_limit() const;
  [[nodiscard]] std::vector<std::string> assumptions(CircuitOrder order) const;

  Protocol protocol_;
  bool ideal_, noisy_;
  std::unique_ptr<const RunWeights> weights_;
  std::optional<Categories> expected_;
  Strategy strategy_;
  std::array<int, 6> highest_readings_{};

  ByCircuit<std::int64_t> runs_{};
  ByCircuit<SectorTallies> tallies_;
  std::map<PhotonTotals, SectorCounts> sectors_;
  std::vector<TallyWeight> listed_;
  std::optional<Bets> bets_;  ///< for `log_capital`, with the number of tallies that it serves
  std::ptrdiff_t served_ = 0;
};

}  // namespace ptm
