#pragma once

// How far one side's true circuits can be from the protocol's. Each transfer matrix, efficiencies
// included, is written as (loss at the outputs) (N) (loss and phases at the inputs). The inputs'
// part is the same in all circuits and belongs to the source. The outputs' part is left to the
// treatment of the detectors. N is close to the ideal circuit, up to phases at its outputs.

#include "physics/optics/apparatus.hpp"
#include "protocols/randomized/sectors.hpp"

namespace ptm {

/// No average over normal noise has a node further out than this many standard deviations.
inline constexpr double farthest_deviations = 8.2;

/// The two ways to treat detectors of unequal efficiency.
enum class Levelling {
  thin,   ///< they count every photon, and are thinned down to the worst
  weigh,  ///< the best one's loss belongs to the source, and the others' rest to their response
};

struct OpticsBound {
  ByCircuit<Station> stations;
  /// At each port, the share that thinning keeps, or the efficiency that is left to the response.
  ByCircuit<std::array<double, 3>> levels{};
  /// The spectral distance of N from the ideal circuit; under fast noise, its root mean square.
  ByCircuit<double> distances{};
  /// The range of N's singular values, widened to hold 1.
  double least_amplitude = 1, most_amplitude = 1;
  /// A bound on the odds, lost over kept, that circuit 123 loses a photon within N.
  double loss_odds = 0;

  /// Throws `InputError` if light could be lost altogether.
  OpticsBound(const ApparatusModel& apparatus, int side, double error, Levelling levelling);
};

/// The highest value of an efficiency under noise for each run.
double top_efficiency(const DetectorModel& detector);

}  // namespace ptm
