#include "physics/optics/enumeration/mesh_scattering.hpp"

#include <utility>

#include "base/runtime/activity.hpp"

namespace ptm {

MeshScattering::MeshScattering(std::vector<MeshElement> mesh, const Patterns& patterns,
                               std::vector<int> most)
    : patterns_(patterns), pairs_(1, patterns.cut()) {
  for (MeshElement& element : mesh) {
    const int first = std::exchange(element.first, 0), second = std::exchange(element.second, 1);
    splitters_.push_back({first,
                          second,
                          mesh_unitary({&element, 1}, 2),
                          {most[first], most[second]},
                          std::vector<Sector>(1)});
    most[first] = most[second] = std::min(patterns.cut(), most[first] + most[second]);
  }
}

const Sector& MeshScattering::sector_of(Splitter& splitter, int photons) const {
  std::vector<Sector>& sectors = splitter.sectors;
  while (std::ssize(sectors) <= photons) {
    sectors.push_back(next_sector(sectors.back(), splitter.unitary, pairs_, splitter.most));
    // Between two ports, a splitter sees all the photons, so it never needs fewer again.
    if (patterns_.ports() == 1) sectors[sectors.size() - 2] = {};
  }
  return sectors[photons];
}

void MeshScattering::scatter(int photons, Matrix& columns) {
  std::vector<int> counts(patterns_.ports() + 1), outputs, inputs;
  for (Splitter& splitter : splitters_) {
    for (int start = 0; start < columns.rows(); ++start) {
      counts[0] = photons - patterns_.total(start);
      std::copy_n(patterns_.counts(start).begin(), patterns_.ports(), counts.begin() + 1);
      if (counts[splitter.second] > 0) continue;
      interruption_point();
      const int shared = counts[splitter.first];
      outputs.clear();
      inputs.clear();
      for (; counts[splitter.first] >= 0; --counts[splitter.first], ++counts[splitter.second]) {
        outputs.push_back(patterns_.index(std::span(counts).subspan(1)));
        if (counts[splitter.first] <= splitter.most[0] &&
            counts[splitter.second] <= splitter.most[1]) {
          inputs.push_back(outputs.back());
        }
      }
      const Matrix entering = columns(inputs, Eigen::indexing::all);
      if (entering.isZero(0)) continue;
      columns(outputs, Eigen::indexing::all) =
          multiply(sector_of(splitter, shared).amplitudes, entering);
    }
  }
}

}  // namespace ptm
