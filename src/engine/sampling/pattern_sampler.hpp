#pragma once

#include <functional>

#include "engine/sampling/backend.hpp"
#include "engine/sampling/drift/records.hpp"
#include "engine/sampling/random.hpp"
#include "protocols/protocol.hpp"

namespace ptm {

/// Draws what the detectors of one circuit record in one repetition.
class PatternSampler {
 public:
  /// `options` are checked and have a seed; their `protocol` is not used. `content` tells apart
  /// experiments with the same seed.
  PatternSampler(const Experiment& experiment, const SharedProtocol& protocol,
                 const PatternOptions& options, const Digest& content);
  PatternSampler(const PatternSampler&) = delete;
  PatternSampler& operator=(const PatternSampler&) = delete;

  [[nodiscard]] const OutputDistribution& distribution() const { return distribution_; }
  /// The error of the fit of noise that is correlated in time; 0 without one.
  [[nodiscard]] double fit_error() const;

  /// Passes on the records in their order, as numbers of the distribution's patterns.
  void draw(const Backend& backend,
            const std::function<void(std::span<const std::uint32_t>)>& take) const;
  /// How many runs give each pattern: by `table`, which counts those records, or `multinomial`.
  [[nodiscard]] std::vector<std::uint64_t> histogram(const Backend& backend, Method method) const;

  /// The runs of its circuit.
  [[nodiscard]] std::int64_t runs() const { return runs_; }

 private:
  std::int64_t runs_;
  kernels::Stream stream_;
  OutputDistribution distribution_;
  std::unique_ptr<const CorrelatedRecords> correlated_;
};

/// The method for a histogram. It is `table`, unless the runs are too many to draw one by one, and
/// their order does not matter.
Method histogram_method(const Experiment& experiment, std::int64_t runs);

}  // namespace ptm
