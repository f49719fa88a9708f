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
#include "kernels/row_slice.hpp"
#include "physics/optics/experiment.hpp"
#include "protocols/statistics/totals.hpp"

namespace ptm {

/// Turns the tallies of one row's repetitions into totals. The calls after the first `expect` come
/// from one thread.
class Reducer {
 public:
  virtual ~Reducer() = default;

  /// Says that a fit has moved the rare probabilities of the next repetitions by this much in all,
  /// which may be more than their shot noise.
  virtual void allow_for_fit(double /*error*/) {}

  /// Adds one repetition on the host. `listed`, unless it is null, gets its estimates.
  virtual void add(std::span<const std::uint64_t> tallies, Totals& totals,
                   std::vector<double>* listed) = 0;

  // The kernels do the same through the calls below.

  /// Announces work for a device. Plans that any reducer of this thread gave before become void.
  virtual void expect() {}
  /// The plan for so many repetitions. `grid`, if set, holds all their tallies.
  [[nodiscard]] virtual kernels::ReductionPlan plan(
      std::uint64_t repetitions, const std::optional<kernels::Grid>& grid) const = 0;
  /// Adds what a device made of a plan. It voids plans as `expect` does.
  virtual void add_reduced(const kernels::SliceResult& result, Totals& totals) {
    add_totals(totals, result.totals);
  }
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
