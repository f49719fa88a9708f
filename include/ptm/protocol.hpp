#pragma once

// Which circuits are used, and how. docs/randomized.md describes the randomised protocol.

namespace ptm {

/// How well the apparatus is known.
struct Calibration {
  /// The true transfer matrices, efficiencies included, are within this spectral distance of the
  /// stated ones.
  double error = 0;
  int max_photons = 0;  ///< no run brings more, on both sides together; 0 for no limit
};

/// By default, the paper's: a fixed number of runs for the circuit of each order.
struct Protocol {
  /// Each run has three copies, and a random choice sets its circuit: 12, 13, 23 or 123.
  bool randomized = false;
  double triple_share = 1.0 / 3;  ///< the probability of circuit 123
  Calibration calibration = {};
};

}  // namespace ptm
