// Detectors that do not count every photon. A reading stands for the patterns of photons that give
// it when they are read in full, with the inverse of the probability of that. Misses of circuit 123
// speak for entanglement, so those that other patterns could have faked are charged to the
// readings with one count more or less, which such patterns would give too.

#include <fmt/format.h>

#include <numeric>

#include "base/runtime/activity.hpp"
#include "physics/optics/patterns.hpp"
#include "protocols/randomized/reading_odds.hpp"
#include "protocols/randomized/weights.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

using SixDetectors = std::vector<ReadingOdds>;

int weighted_photons(const Calibration& calibration) {
  return calibration.max_photons > 0 ? std::min(calibration.max_photons, most_weighted_photons)
                                     : most_weighted_photons;
}

class ResponseWeights final : public RunWeights {
 public:
  ResponseWeights(const ApparatusModel& apparatus, const Calibration& calibration)
      : RunWeights(apparatus, calibration, Levelling::weigh, weighted_photons(calibration)),
        max_photons_(calibration.max_photons),
        dark_error_(calibration.dark_error),
        patterns_(6, weighted_photons(calibration) + 1) {
    expect_known_responses();
    SixDetectors detectors;
    CircuitId tabulated = all_circuits.front();
    for (const CircuitId circuit : all_circuits) {
      const auto as_before = [&](int side) {
        return optics(side).levels[circuit] == optics(side).levels[tabulated];
      };
      if (detectors.empty() || !as_before(0) || !as_before(1)) detectors = detectors_in(circuit);
      tabulate(tabulated = circuit, detectors);
    }
    for (const ReadingOdds& detector : detectors) neglected_ += detector.neglected;
    if (trusts_a_miss_) return;
    throw InputError(
        max_photons_ > 0
            ? "there is no valid test: with these detectors and this `max_photons`, other photon "
              "numbers could fake every miss; use detectors that resolve more photons"
            : "there is no valid test: any number of photons could be behind these detectors' "
              "readings, so a separable state could fake every miss. If the source allows it, "
              "state calibration.max_photons; else use detectors that resolve photon numbers");
  }

  void list(const RunPattern& pattern, std::vector<TallyWeight>& weights) const override {
    const auto [a, b] = pattern.totals();
    if (a + b > patterns_.cut()) return;
    const std::vector<TallyWeight>& own = tables_[pattern.circuit][patterns_.index(pattern.counts)];
    weights.insert(weights.end(), own.begin(), own.end());
  }

  [[nodiscard]] double neglected() const override { return neglected_; }
  [[nodiscard]] bool by_sector() const override { return false; }
  [[nodiscard]] bool counts_arrivals() const override { return false; }

  [[nodiscard]] std::vector<double> loads(std::span<const double> priorities,
                                          double charge_unit) const override {
    std::vector<double> largest(sector_count);
    for (const auto& table : tables_) {
      for (const auto& weights : table) raise_loads(weights, priorities, charge_unit, largest);
    }
    return largest;
  }

 private:
  /// For one reading and one sector: the largest inverse probability of the sector's patterns that
  /// are read so, and of its misses.
  struct Inverses {
    PhotonTotals totals;
    double any = 0, missed = 0;
  };

  void expect_known_responses() const {
    for (int at = 0; at < 6; ++at) {
      const auto& response = station(at / 3).detectors[at % 3].response;
      if (!response || (max_photons_ > 0 &&
                        max_photons_ < std::min<Eigen::Index>(response->cols(), brightest_arrival)))
        continue;
      throw InputError(
          fmt::format("there is no valid test: the `response` of {}{} does not say how more than "
                      "{} photons are "
                      "read. If the source allows it, state a calibration.max_photons up to that",
                      "ab"[at / 3], at % 3 + 1,
                      std::min<Eigen::Index>(response->cols(), brightest_arrival) - 1));
    }
  }

  [[nodiscard]] SixDetectors detectors_in(CircuitId circuit) const {
    SixDetectors detectors;
    for (int at = 0; at < 6; ++at) {
      detectors.emplace_back(station(at / 3).detectors[at % 3],
                             optics(at / 3).levels[circuit][at % 3], max_photons_, dark_error_);
    }
    return detectors;
  }

  [[nodiscard]] RunPattern pattern_at(CircuitId circuit, int index) const {
    RunPattern pattern{circuit};
    std::ranges::copy(patterns_.counts(index), pattern.counts.begin());
    return pattern;
  }

  [[nodiscard]] std::vector<std::vector<Inverses>> inverses_of(
      CircuitId circuit, const SixDetectors& detectors) const {
    std::vector<std::vector<Inverses>> all(patterns_.size());
    const int most = max_photons_ > 0 ? std::min(max_photons_, patterns_.cut()) : patterns_.cut();
    for (int index = 0; index < patterns_.size(most); ++index) {
      const RunPattern photons = pattern_at(circuit, index);
      std::array<int, 6> reading{};
      double inverse = 1;
      for (int at = 0; at < 6; ++at) {
        const ReadingOdds::Count& count = detectors[at].counts[photons.counts[at]];
        reading[at] = count.full_reading;
        inverse /= count.full_probability;
      }
      if (!std::isfinite(inverse))
        throw InputError("there is no valid test: a `response` always reads too much; check it");
      std::vector<Inverses>& own = all[patterns_.index(reading)];
      auto found = std::ranges::find(own, photons.totals(), &Inverses::totals);
      if (found == own.end()) found = own.insert(found, {photons.totals()});
      found->any = std::max(found->any, inverse);
      if (photons.missed()) found->missed = std::max(found->missed, inverse);
    }
    return all;
  }

  /// The weight of a miss in circuit 123, after its neighbours have been charged. It is 0 where no
  /// charge could cover it.
  double charged_miss(const RunPattern& reading, const SixDetectors& detectors) {
    const PhotonTotals totals = reading.totals();
    if (!takes_bets(totals) || !reading.missed()) return 0;
    // At the limit, a pattern with a photon more in one place has one fewer in another.
    const bool at_limit = totals[0] + totals[1] == max_photons_;
    double weight = 1;
    for (int at = 0; at < 6; ++at) {
      const ReadingOdds::Count& count = detectors[at].counts[reading.counts[at]];
      if (count.right_probability == 0 || count.from_fewer == infinity ||
          (count.from_more == infinity && !at_limit))
        return 0;
      weight /= count.right_probability;
    }
    for (int at = 0; at < 6; ++at) {
      const ReadingOdds::Count& count = detectors[at].counts[reading.counts[at]];
      for (const auto& [step, odds] :
           {std::pair(1, at_limit ? 0 : count.from_more), std::pair(-1, count.from_fewer)}) {
        if (odds == 0) continue;
        std::array<int, 6> neighbour = reading.counts;
        neighbour[at] += step;
        append(totals, TallyKind::charge, weight * odds,
               tables_[reading.circuit][patterns_.index(neighbour)]);
      }
    }
    trusts_a_miss_ = true;
    return weight;
  }

  void tabulate(CircuitId circuit, const SixDetectors& detectors) {
    interruption_point();
    const std::vector<std::vector<Inverses>> inverses = inverses_of(circuit, detectors);
    tables_[circuit].resize(patterns_.size());
    for (int index = 0; index < patterns_.size(); ++index) {
      const RunPattern reading = pattern_at(circuit, index);
      std::vector<TallyWeight>& weights = tables_[circuit][index];
      for (const auto& [totals, any, missed] : inverses[index]) {
        if (!reading.triple()) {
          append(totals, TallyKind::pair_miss, missed, weights);
          append(totals, TallyKind::hit, any - missed, weights);
          continue;
        }
        const double trusted = totals == reading.totals() ? charged_miss(reading, detectors) : 0;
        append(totals, TallyKind::triple_miss, trusted, weights);
        append(totals, TallyKind::hit, any - trusted, weights);
        append_loss_charges(totals, any, weights);
      }
    }
  }

  int max_photons_;
  double dark_error_;
  Patterns patterns_;
  ByCircuit<std::vector<std::vector<TallyWeight>>> tables_;  ///< by the index of a reading
  double neglected_ = 0;
  bool trusts_a_miss_ = false;
};

}  // namespace

std::unique_ptr<const RunWeights> response_weights(const ApparatusModel& apparatus,
                                                   const Calibration& calibration) {
  return std::make_unique<const ResponseWeights>(apparatus, calibration);
}

}  // namespace ptm
