#pragma once

#include <span>
#include <vector>

#include "base/math/linalg.hpp"
#include "physics/optics/apparatus.hpp"
#include "physics/optics/patterns.hpp"

namespace ptm {

/// An interferometer's action on the Fock states with one total photon number.
struct Sector {
  int photons = 0;
  /// Gives each input's column, or -1. Inputs are numbered as the patterns of their ports 2 to n.
  std::vector<int> column_of{0};
  /// The amplitudes have a row for each output pattern.
  Matrix amplitudes = Matrix::Ones(1, 1);
};

/// The sector with one photon more, for the inputs with at most `most[j]` photons in port j.
///
/// Each column is the mean over which photon was added last. That step is a compression of a
/// unitary, so errors do not grow; adding the photons in a fixed order loses every digit.
Sector next_sector(const Sector& sector, const Matrix& unitary, const Patterns& patterns,
                   std::span<const int> most);

/// All sectors up to the patterns' cut.
std::vector<Sector> all_sectors(const Matrix& unitary, const Patterns& patterns,
                                std::span<const int> most);

/// Where the patterns of a sector start among those of a station's detectors.
inline Eigen::Index sector_start(const Station& station, int photons) {
  return station.first_port() == 0 ? std::llround(pattern_count(station.order, photons - 1)) : 0;
}

}  // namespace ptm
