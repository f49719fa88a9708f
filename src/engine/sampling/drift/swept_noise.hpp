#pragma once

// One fit over a sweep and its slow noise. At a few points of the sweep, the protocol's
// expectations are interpolated in the noise, always at the same nodes. The coefficients are smooth
// along the sweep, so they are interpolated in turn, and each row gets its fit without any exact
// table.

#include <map>
#include <memory>
#include <mutex>
#include <utility>
#include <vector>

#include "engine/sampling/drift/fit.hpp"
#include "protocols/protocol.hpp"
#include "protocols/smoothed.hpp"

namespace ptm {

/// Thread-safe.
class SweptNoise {
 public:
  /// The fit of `beyond_tallies` for one point, or null where the sweep has none.
  std::shared_ptr<const Fit> fit_for(const Smoothed& point, const Experiment& experiment,
                                     const RunModel& model);

 private:
  /// What the key of a coefficient stands for.
  struct Coefficient {
    Degrees degrees;
    std::uint64_t expectation;  ///< its key, or its place where they have none
    bool keyed;
    std::uint64_t kind;  ///< of the expectations
  };
  struct Layout;

  Approximation coefficients_of(const Experiment& experiment, const ProtocolModel& protocol,
                                double precision);
  const Layout& layout_of(const Approximation& coefficients,
                          std::span<const Fit::Variable> variables);

  std::mutex mutex_;
  std::map<std::uint64_t, Coefficient> meanings_;
  std::map<std::pair<std::uint64_t, std::vector<std::uint64_t>>, std::shared_ptr<const Layout>>
      layouts_;
};

}  // namespace ptm
