#pragma once

#include "engine/sampling/drift/fit.hpp"
#include "engine/sampling/drift/process.hpp"
#include "protocols/protocol.hpp"

namespace ptm {

/// The records of one circuit in one repetition, under noise that is correlated in time. The
/// patterns' probabilities are fitted as the classes' are, and each run is drawn on the host.
class CorrelatedRecords {
 public:
  struct Place {
    kernels::Timeline timeline;
    int circuit;
  };

  /// `mean` is the distribution averaged over the noise, which names the patterns; it must outlive
  /// this. All circuits of a repetition get the same `key`, and each has a `stream` of its own.
  CorrelatedRecords(const Experiment& experiment, SharedProtocol protocol,
                    const OutputDistribution& mean, const Place& place, const RandomKey& key,
                    const kernels::Stream& stream);

  /// Draws the runs from `first` on, as numbers of the patterns. Thread-safe.
  void draw(std::uint64_t first, std::span<std::uint32_t> records) const;
  /// The fit of the probabilities; null where each run gets an exact table.
  [[nodiscard]] const Fit* fit() const { return fit_.get(); }

 private:
  /// For each pattern but the last, the probability of all after it.
  [[nodiscard]] std::vector<double> later_patterns(const Experiment& fixed) const;

  SharedProtocol protocol_;
  const OutputDistribution& mean_;
  Place place_;
  kernels::Stream stream_;
  SlowNoise noise_;
  NoiseProcess process_;
  std::shared_ptr<const Fit> fit_;
};

}  // namespace ptm
