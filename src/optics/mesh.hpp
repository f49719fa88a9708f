#pragma once

#include <span>
#include <string>
#include <vector>

#include "math/linalg.hpp"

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

/// A circuit is named by its order, or is `pair12`, `pair13` or `pair23`.
bool is_pair(int circuit);
inline int ports_in(int circuit) { return is_pair(circuit) ? 3 : circuit; }
/// Such as "order3" or "pair12".
std::string circuit_name(int circuit);
const std::vector<MeshElement>& ideal_mesh(int circuit);

/// A photon in port `in` leaves in port `out` with the amplitude U(out, in).
Matrix mesh_unitary(std::span<const MeshElement> mesh, int order);

}  // namespace ptm
