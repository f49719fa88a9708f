#pragma once

#include <vector>

#include "physics/optics/apparatus.hpp"

namespace ptm {

/// Behind detectors that do not count every photon, the test bets on sectors of up to this many.
/// Every pattern of one photon more is tabulated: 27,132 for each circuit.
inline constexpr int most_weighted_photons = 12;
/// A detector's response is computed for up to this many photons, and bounded for more.
inline constexpr int brightest_arrival = 256;

/// How far one detector's readings can be trusted, for all light and all dark counts within their
/// error. Step 3 of docs/randomized-proof.md uses these bounds.
struct ReadingOdds {
  struct Count {
    /// The highest reading that this many photons give without a spurious count, and a lower bound
    /// on its probability.
    int full_reading = 0;
    double full_probability = 0;
    double right_probability = 0;  ///< an upper bound on the probability of reading just this many
    /// How much likelier more photons can make this reading than the next higher one; and fewer
    /// photons, than the next lower one.
    double from_more = 0, from_fewer = 0;
  };

  /// `level` takes the place of the detector's efficiency. `max_photons` is 0 for no limit.
  ReadingOdds(const DetectorModel& stated, double level, int max_photons, double dark_error);

  std::vector<Count> counts;  ///< from 0 to `most_weighted_photons + 1`
  double neglected = 0;       ///< a bound on the probability of the readings that these leave out
};

}  // namespace ptm
