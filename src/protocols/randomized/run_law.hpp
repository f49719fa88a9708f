#pragma once

// The law of a run, as far as the test needs it. That is much less than the patterns at all six
// ports: mostly the sector and the miss, which the generating function gives directly.

#include "base/math/grid_fit.hpp"
#include "physics/optics/experiment.hpp"
#include "protocols/randomized/weights.hpp"

namespace ptm {

/// Probabilities that include the choice of the circuit. Each has the `RunPattern::key` of a
/// pattern that stands for all those which the test treats alike. The error includes what was cut
/// off.
using RunLaw = Approximation;

/// Added to a key, this marks a second law: that of the runs after they were thinned.
inline constexpr std::uint64_t thinned_key = std::uint64_t{1} << 62;
/// The key of the probability that a run brings more than the calibration's `max_photons`.
inline constexpr std::uint64_t beyond_limit_key = std::uint64_t{1} << 63;

/// How finely one experiment's runs are told apart.
class RunResolution {
 public:
  /// With `to_draw`, the law is meant for drawing runs. Throws `InputError` where no valid test
  /// exists.
  RunResolution(const Experiment& experiment, const Protocol& settings, bool to_draw = false);

  /// The law in that experiment, or in the same at one value of its slow noise.
  [[nodiscard]] RunLaw law(const Experiment& experiment) const;
  /// All that is costly and may be fitted: the law unless it is `tabled`, and the probability at
  /// `beyond_limit_key`.
  [[nodiscard]] RunLaw expectations(const Experiment& experiment) const;
  /// Laws of the same kind have keys with the same meaning.
  [[nodiscard]] std::uint64_t kind() const;
  /// Whether draws follow the tables over six ports; see `draws_from_tables`.
  [[nodiscard]] bool tabled() const { return method_ == Method::tables; }
  /// Whether the law has its second part, at `thinned_key`.
  [[nodiscard]] bool thinned() const { return method_ == Method::thinned_bins; }

  std::shared_ptr<const RunWeights> weights;
  double triple_share;
  bool steady;  ///< whether the experiment has no slow noise

 private:
  enum class Method { bins, thinned_bins, patterns, tables };

  Method method_ = Method::bins;
  int max_photons_;
};

/// The most photons that three copies bring to a side; empty for light that has no such number.
std::optional<int> last_photon_number(const Source& source);

/// Whether `run` takes its categories from the tables over six ports, and never from a fit. Equally
/// likely categories are then in the order that the tables' rounding gives them, on which the draws
/// of a seed depend. That is kept for the states of one or two photons, whose tables are quick.
bool draws_from_tables(const Experiment& experiment);

/// The law of the sector and the miss alone, behind any apparatus.
RunLaw sector_law(const Experiment& experiment, double triple_share);

/// The witness `sector`: the sum of min(0, 2a - b) over the sectors, where a and b are the
/// probabilities of a miss there under a pair and under circuit 123. Counts are taken as they are
/// read.
Bounded sector_witness(const RunLaw& law, double triple_share);

/// The probability at `beyond_limit_key`, with a warning unless it is 0.
double photons_beyond_limit(const RunLaw& expectations);

/// The probabilities of each reading, at the detectors that count every photon. The key is the
/// reading times 6, plus the detector's place in a pattern.
Approximation linear_readings(const Experiment& experiment, double triple_share);

}  // namespace ptm
