#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <span>

#include "base/math/numbers.hpp"
#include "ptm/noise.hpp"

namespace ptm {

/// A closed interval.
struct Range {
  double low = -infinity;
  double high = infinity;

  bool operator==(const Range&) const = default;
};

inline constexpr Range any_real{};
inline constexpr Range unit_interval{0, 1};

/// The slow drift of one repetition: a number uniform in (0, 1) for each `Parameter::draw`.
using Drift = std::function<double(std::uint64_t draw)>;

/// A continuous parameter with its noise. It takes the value `at(z)`, where z is a standard normal
/// conditioned on `window`.
struct Parameter {
  double value = 0;
  Range range = any_real;
  double sigma = 0;  ///< absolute; 0 without noise
  Per per = Per::copy;
  /// The z that keep truncated noise in range; unbounded for clipped noise.
  Range window = any_real;
  /// Names the random number. Parameters with the same `draw` share one z, except that with
  /// `Per::copy` every copy has a z of its own.
  std::uint64_t draw = 0;
  double correlation = 0;  ///< in runs, for `Per::time`
  /// The width as a share of the value, if it was given so; `centred_at` needs it.
  double relative = 0;
  Bounds bounds = Bounds::clip;
  bool grouped = false;  ///< the caller chose which others it shares its draw with

  bool operator==(const Parameter&) const = default;

  [[nodiscard]] bool noisy() const { return sigma > 0; }
  [[nodiscard]] bool drifts() const { return noisy() && per == Per::repetition; }
  [[nodiscard]] bool correlated() const { return noisy() && per == Per::time; }
  /// Whether a value of the noise lasts longer than a run.
  [[nodiscard]] bool slow() const { return drifts() || correlated(); }
  [[nodiscard]] bool shared() const { return noisy() && per != Per::copy; }
  [[nodiscard]] bool always(double other) const { return value == other && !noisy(); }
  [[nodiscard]] double at(double z) const {
    return std::clamp(value + sigma * z, range.low, range.high);
  }

  /// Returns the parameter with another nominal value, and its noise moved along.
  [[nodiscard]] Parameter centred_at(double centre) const;
  /// Returns the parameter with a draw of its own, for another side, element or detector.
  [[nodiscard]] Parameter independent(std::uint64_t tag) const;
  /// A drifting parameter fixed at its value in one repetition; any other, unchanged.
  [[nodiscard]] Parameter drifted(const Drift& drift) const;
};

using ParameterVisitor = std::function<void(Parameter&)>;

/// Fixes some of the noise: it holds a value of z for each of the draws that it names.
class Draws {
 public:
  Draws() = default;
  Draws(std::span<const std::uint64_t> names, std::span<const double> z) : names_(names), z_(z) {}

  /// The parameter without noise, at its drawn value; unchanged if its draw is not among these.
  [[nodiscard]] Parameter fix(const Parameter& parameter) const;
  [[nodiscard]] double value(const Parameter& parameter) const { return fix(parameter).value; }
  /// Returns a view that looks up `Parameter::draw + offset`, which gives each copy its own draws.
  [[nodiscard]] Draws offset_by(std::uint64_t offset) const {
    Draws shifted = *this;
    shifted.offset_ += offset;
    return shifted;
  }

 private:
  std::uint64_t offset_ = 0;
  std::span<const std::uint64_t> names_;
  std::span<const double> z_;
};

}  // namespace ptm
