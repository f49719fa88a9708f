#pragma once

// What a run adds to the tallies that the test bets on. For every PPT source, every apparatus
// within the calibration and every kappa > 0, the means of a sector's tallies obey
//
//   triple_miss - charge <= (1 + kappa) 2q / (1 - q) pair_miss
//                           + (1 + 1 / kappa) q slack (triple_miss + pair_miss + hit).
//
// docs/randomized-proof.md has the proof.

#include <memory>
#include <vector>

#include "protocols/randomized/optics_bound.hpp"
#include "ptm/protocol.hpp"

namespace ptm {

enum class TallyKind { triple_miss, pair_miss, hit, charge };
inline constexpr int tally_kinds = 4;

/// The test bets on sectors with fewer photons than this on each side.
inline constexpr int sector_side = 64;
inline constexpr int sector_count = sector_side * sector_side;

inline int sector_number(PhotonTotals totals) { return totals[0] * sector_side + totals[1]; }
inline PhotonTotals totals_of(int sector) { return {sector / sector_side, sector % sector_side}; }

/// By `sector * tally_kinds + kind`.
using SectorTallies = std::vector<double>;

struct TallyWeight {
  int tally;
  double weight;

  [[nodiscard]] int sector() const { return tally / tally_kinds; }
  [[nodiscard]] TallyKind kind() const { return static_cast<TallyKind>(tally % tally_kinds); }
  auto operator<=>(const TallyWeight&) const = default;  // NOLINT(modernize-use-nullptr)
};

class RunWeights {
 public:
  virtual ~RunWeights() = default;

  /// Appends the weights of a run.
  virtual void list(const RunPattern& pattern, std::vector<TallyWeight>& weights) const = 0;
  /// Whether they depend only on the sector, on a miss, and on whether the circuit is 123.
  [[nodiscard]] virtual bool by_sector() const = 0;
  /// Whether the tallies of a sector's runs count its arrivals, which every circuit has equally
  /// often.
  [[nodiscard]] virtual bool counts_arrivals() const = 0;
  /// For each sector, the largest load of a run that adds to it. A run's load is the sum of its
  /// weights times their sectors' priorities, with the charges divided by `charge_unit`.
  [[nodiscard]] virtual std::vector<double> loads(std::span<const double> priorities,
                                                  double charge_unit) const = 0;

  /// Infinite for a sector that takes no bet.
  [[nodiscard]] double slack(int sector) const { return slacks_[sector]; }
  [[nodiscard]] bool takes_bets(PhotonTotals totals) const;
  [[nodiscard]] const Station& station(int side) const {
    return optics_[side].stations[triple_circuit];
  }
  /// The share of a sector's runs that some circuit may lose, within the calibration.
  [[nodiscard]] double rate_tolerance(PhotonTotals totals) const;
  /// The most that the probability of any count without a photon can be, in one run.
  [[nodiscard]] double spurious_rate() const;

 protected:
  /// No sector with more than `most_photons` in all takes a bet.
  RunWeights(const ApparatusModel& apparatus, const Calibration& calibration, Levelling levelling,
             int most_photons);

  [[nodiscard]] const OpticsBound& optics(int side) const { return optics_[side]; }
  /// Appends a weight, unless the sector takes no bet.
  void append(PhotonTotals totals, TallyKind kind, double weight,
              std::vector<TallyWeight>& weights) const;
  /// Circuit 123 may lose a photon, and so move a run down by one sector. This charges that to the
  /// runs that stayed, which have `weight` in the sector `totals`.
  void append_loss_charges(PhotonTotals totals, double weight,
                           std::vector<TallyWeight>& weights) const;
  /// Raises the loads of the sectors that one run's weights add to.
  static void raise_loads(std::span<const TallyWeight> weights, std::span<const double> priorities,
                          double charge_unit, std::vector<double>& loads);

 private:
  std::array<OpticsBound, 2> optics_;
  std::vector<double> slacks_;
};

/// For the experiment's apparatus as it is stated: slow noise is left out, with a warning. Throws
/// `InputError` where no valid test exists.
std::unique_ptr<const RunWeights> run_weights(const ApparatusModel& apparatus,
                                              const Calibration& calibration);

/// For detectors that count every photon, and for any others.
std::unique_ptr<const RunWeights> thinned_weights(const ApparatusModel& apparatus,
                                                  const Calibration& calibration);
std::unique_ptr<const RunWeights> response_weights(const ApparatusModel& apparatus,
                                                   const Calibration& calibration);

}  // namespace ptm
