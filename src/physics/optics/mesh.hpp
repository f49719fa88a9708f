#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/math/linalg.hpp"
#include "physics/optics/circuit_id.hpp"

namespace ptm {

/// A beam splitter between two ports, counted from 0, perhaps after a phase on the second.
struct MeshElement {
  int first, second;
  double transmissivity;
  bool has_phase;
  double phase;
};

/// The triangular mesh that makes the Fourier transform of `order` ports, up to output phases, in
/// the order in which light meets it. Orders 2 and 3 give the circuits of arXiv:2504.15831.
const std::vector<MeshElement>& fourier_mesh(int order);

/// The elements of a circuit without errors.
const std::vector<MeshElement>& ideal_mesh(CircuitId circuit);

/// A photon in port `in` leaves in port `out` with the amplitude U(out, in).
Matrix mesh_unitary(std::span<const MeshElement> mesh, int order);

}  // namespace ptm
