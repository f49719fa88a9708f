#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "base/math/digest.hpp"
#include "engine/sampling/drift/swept_noise.hpp"
#include "protocols/protocol.hpp"
#include "protocols/smoothed.hpp"

namespace ptm {

/// One point of a study, checked.
struct SampledPoint {
  SharedProtocol protocol;
  Experiment experiment;
  double level = five_sigma_level;
  std::optional<std::int64_t> block = {};
  Digest content = {};  ///< tells apart the random numbers of experiments with the same seed
  /// A number of about 1 that moves with the states which the user's own functions returned. Such a
  /// function may jump anywhere, so a fit serves a point only if it foretells this number too.
  double fingerprint = 0;
};

/// Gives a point of a sweep, or nothing if it has no state. Several threads call it at once.
using PointSource = std::function<std::optional<SampledPoint>(std::size_t index)>;

/// The fits over one sweep, each of which is made when a point first asks for it. Thread-safe.
class SweepFits {
 public:
  SweepFits(std::vector<GridAxis> axes, PointSource points)
      : axes_(std::move(axes)), points_(std::move(points)) {}

  /// Stands for the point at this index. It refers to this object and to `point`.
  [[nodiscard]] Smoothed at(std::size_t index, const SampledPoint& point);

  [[nodiscard]] SweptNoise& slow_noise() { return slow_noise_; }

 private:
  GridFit& fit_named(std::string_view name);
  [[nodiscard]] std::optional<Approximation> node_at(std::size_t index,
                                                     const Smoothed::Quantity& quantity,
                                                     double tolerance) const;

  std::vector<GridAxis> axes_;
  PointSource points_;
  std::mutex mutex_;
  std::map<std::string, GridFit, std::less<>> fits_;
  SweptNoise slow_noise_;
};

}  // namespace ptm
