#pragma once

#include "base/math/linalg.hpp"
#include "physics/sources/source.hpp"

namespace ptm {

/// A copy's channels on one side, without noise. Empty if one of them is no such map.
std::optional<ModeMap> nominal_mode_map(const Copy& copy, int side);

/// The channels of a circuit's copies on one side, which all have a `nominal_mode_map`. The copies
/// have no shared noise left, and each gets draws of its own.
class SideMaps {
 public:
  /// `phase_sides` are those whose phase diffusion acts on this one.
  SideMaps(std::vector<Copy> copies, int side, std::span<const int> phase_sides);

  [[nodiscard]] const std::vector<Parameter>& noise() const { return noise_; }
  /// One for each copy, up to a common phase, which no count can see.
  [[nodiscard]] std::vector<ModeMap> at(const Draws& draws) const;

 private:
  std::vector<Copy> copies_;
  int side_;
  std::vector<Parameter> noise_;  ///< it starts with one draw for each column of `phases_`
  RealMatrix phases_;             ///< each copy's, against the first, for each of those draws
};

/// The largest gain and the most added photons that the noise allows.
ModeMap brightest_mode_map(const Copy& copy, int side);

/// Light that has at least as many photons as a side of a coherent or Gaussian state.
struct Brightness {
  double coherent = 0, thermal = 0;  ///< mean photon numbers

  [[nodiscard]] Brightness behind(const ModeMap& map) const {
    return {coherent * std::norm(map.gain), thermal * std::norm(map.gain) + map.added};
  }
  /// The logarithm of the mean of (1 + x)^photons, which may be infinite.
  [[nodiscard]] double log_generating(double x) const;
};

/// Only a guess where photons are added or subtracted. A state in the Fock basis counts as dark.
Brightness brightness_of(const StateForm& form, int side);

}  // namespace ptm
