#pragma once

#include "base/math/linalg.hpp"
#include "physics/sources/source.hpp"

namespace ptm {

/// Joins a copy's channels on one side into one map, without noise; empty if one has no `mode_map`.
std::optional<ModeMap> nominal_mode_map(const Copy& copy, int side);

/// The channels of a circuit's copies on one side, which all have a `nominal_mode_map`. The copies
/// have no shared noise left, and each gets draws of its own.
class SideMaps {
 public:
  /// The phase diffusion of all `phase_sides` is applied on this side.
  SideMaps(std::vector<Copy> copies, int side, std::span<const int> phase_sides);

  [[nodiscard]] const std::vector<Parameter>& noise() const { return noise_; }
  /// Returns each copy's map, up to a common phase, which no count can see.
  [[nodiscard]] std::vector<ModeMap> at(const Draws& draws) const;

 private:
  std::vector<Copy> copies_;
  int side_;
  std::vector<Parameter> noise_;  ///< starts with one draw for each column of `phases_`
  RealMatrix phases_;             ///< the phase against the first copy, by copy and draw
};

/// The largest gain and the most added photons that the noise allows.
ModeMap brightest_mode_map(const Copy& copy, int side);

/// Displaced thermal light that bounds the photons on one side of a coherent or Gaussian state.
struct Brightness {
  double coherent = 0, thermal = 0;  ///< mean photon numbers

  [[nodiscard]] Brightness behind(const ModeMap& map) const {
    return {coherent * std::norm(map.gain), thermal * std::norm(map.gain) + map.added};
  }
  /// The logarithm of the mean of (1 + x)^photons, which may be infinite.
  [[nodiscard]] double log_generating(double x) const;
};

/// Bounds a side's light, but only guesses for a ladder. A state in the Fock basis counts as dark.
Brightness brightness_of(const StateForm& form, int side);

}  // namespace ptm
