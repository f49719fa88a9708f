#pragma once

#include <vector>

#include "physics/optics/enumeration/scattering.hpp"
#include "physics/optics/mesh.hpp"

namespace ptm {

/// Sends a few vectors through a mesh, splitter by splitter, without the matrix of a whole sector.
/// A splitter mixes only the patterns that differ in how two ports share their photons.
class MeshScattering {
 public:
  /// `most` bounds the photons that enter each port.
  MeshScattering(std::vector<MeshElement> mesh, const Patterns& patterns, std::vector<int> most);

  /// Scatters each column, a state of `photons` photons. `photons` must rise from call to call.
  void scatter(int photons, Matrix& columns);

 private:
  struct Splitter {
    int first, second;
    Matrix unitary;
    std::vector<int> most;
    std::vector<Sector> sectors;
  };

  const Sector& sector_of(Splitter& splitter, int photons) const;

  const Patterns& patterns_;
  Patterns pairs_;
  std::vector<Splitter> splitters_;
};

}  // namespace ptm
