#pragma once

// What a protocol tells the sampler. Each run of a series falls in one category, which is a kind of
// run that the protocol's test tells from the others. A repetition is known by its tallies: for
// each series, and for each of its categories but the last, the runs in the categories up to that
// one.

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/math/grid_fit.hpp"
#include "kernels/timed_device.hpp"
#include "physics/optics/experiment.hpp"
#include "protocols/statistics/totals.hpp"

namespace ptm {

using kernels::TimedDevice;

/// Turns the tallies of one row's repetitions into totals. One thread uses it at a time.
class Reducer {
 public:
  virtual ~Reducer() = default;

  /// Says that a fit has moved the rare probabilities of the next repetitions by this much in all,
  /// which may be more than their shot noise.
  virtual void allow_for_fit(double /*error*/) {}

  /// Adds one repetition on the host. `listed`, unless it is null, gets its estimates.
  virtual void add(std::span<const std::uint64_t> tallies, Totals& totals,
                   std::vector<double>* listed) = 0;

  /// Whether the kernels can do the same, through the calls below.
  [[nodiscard]] virtual bool in_kernels() const { return true; }
  /// Announces batches of this many repetitions in all. `grid`, if set, holds all their tallies.
  virtual void begin(std::uint64_t /*repetitions*/, const std::optional<kernels::Grid>& /*grid*/) {}
  /// Takes the batch that the device has drawn. The totals may lack it until `end`.
  virtual void add_batch(TimedDevice& device, Totals& totals) = 0;
  virtual void end(TimedDevice& /*device*/, Totals& /*totals*/) {}
};

/// The probabilities of the categories of each series.
using Laws = std::vector<std::vector<double>>;

/// The runs of one experiment under one protocol. It never changes, so threads may share it.
class RunModel {
 public:
  virtual ~RunModel() = default;

  Laws laws;                  ///< averaged over all noise
  std::vector<double> exact;  ///< for each series, the exact value of what it estimates
  /// Whether the categories are sums over patterns, of which there may be thousands.
  bool many_categories = false;

  /// The laws in the same experiment at one value of its slow noise: all, or that of one `series`.
  [[nodiscard]] virtual Laws laws_in(const Experiment& frozen,
                                     std::optional<std::size_t> series) const = 0;
  /// The same from the protocol's `expectations` at that value, which may be fitted. It is empty
  /// if the protocol cannot tell them from those.
  [[nodiscard]] virtual Laws laws_from(const Approximation& /*frozen*/) const { return {}; }
  /// The reducer for repetitions of this many runs. It may refer to this model.
  [[nodiscard]] virtual std::unique_ptr<Reducer> reducer(std::int64_t runs, double level) const = 0;

  [[nodiscard]] std::size_t tallies() const {
    std::size_t count = 0;
    for (const std::vector<double>& law : laws) count += law.size() - 1;
    return count;
  }
};

}  // namespace ptm
