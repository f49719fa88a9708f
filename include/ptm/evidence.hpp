#pragma once

// The details of the randomised protocol's test; docs/randomized.md describes it.

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ptm/apparatus.hpp"
#include "ptm/protocol.hpp"
#include "ptm/state.hpp"

namespace ptm {

/// One row of a histogram.
struct PatternRuns {
  int circuit;                ///< 12, 13, 23 or 123
  std::array<int, 6> counts;  ///< Alice's ports 1 to 3, then Bob's
  std::int64_t runs = 1;
};

/// How the circuits followed one another.
enum class CircuitOrder {
  unknown,    ///< taken to be random, as the protocol asks
  random,     ///< and the records agree
  scheduled,  ///< in blocks or by any fixed rule, which needs an unchanging source
};

/// The runs in one sector, which is a pair of totals of photons on the two sides.
struct SectorCounts {
  int photons_a = 0, photons_b = 0;
  std::int64_t triple_runs = 0, triple_misses = 0, pair_runs = 0, pair_misses = 0;
  double share = 0;  ///< this sector's share of the evidence, where each is tested alone
};

struct Evidence {
  std::int64_t triple_runs = 0, pair_runs = 0;
  /// The estimate of the witness. It is biased below 0, and certifies nothing.
  std::optional<double> sector = {};
  double log_capital = 0;  ///< the natural logarithm of the e-value
  double p_value = 1;      ///< never below 1e-300
  std::vector<SectorCounts> sectors = {};
  std::vector<std::string> assumptions = {};  ///< all that the p-value rests on
  std::vector<std::string> notes = {};
  /// Where the counts speak against those assumptions; each is also a note.
  std::vector<std::string> warnings = {};
  /// The p-value, had every such breach worked in favour of a certificate.
  double guarded_p_value = 1;

  [[nodiscard]] bool contradicted(double level = five_sigma_level) const {
    return p_value <= level && guarded_p_value > level;
  }
  [[nodiscard]] bool certified(double level = five_sigma_level) const {
    return guarded_p_value <= level;
  }
};

struct EvidenceOptions {
  Protocol protocol = {.randomized = true};
  CircuitOrder order = CircuitOrder::unknown;
  /// The test also bets on what these copies would show. It stays valid if they are wrong.
  std::optional<Copies> expected = {};
  double tolerance = default_tolerance;
};

/// Calls `certify` for the randomised protocol, and returns the `evidence` of its verdict.
Evidence weigh_evidence(std::span<const PatternRuns> histogram, const Apparatus& apparatus = {},
                        const EvidenceOptions& options = {}, const Control& control = {});

}  // namespace ptm
