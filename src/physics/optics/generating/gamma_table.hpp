#pragma once

// Gamma(M) sends each a_j^+ to the sum over i of M[i, j] a_i^+. Here are its Fock matrix elements.

#include <span>
#include <tuple>
#include <vector>

#include "base/math/lanes.hpp"

namespace ptm {

/// Which elements <bra|Gamma|ket> are needed: those up to these photon numbers in each port.
struct GammaShape {
  enum class Kind {
    general,
    diagonal,  ///< only where the bra is the ket
    stray      ///< the diagonal, for photons that do not interfere
  };

  std::vector<int> ket, bra;
  Kind kind = Kind::diagonal;

  bool operator<(const GammaShape& other) const {
    return std::tie(ket, bra, kind) < std::tie(other.ket, other.bra, other.kind);
  }

  /// A table's length, its bytes, and the work to fill it for one M.
  struct Cost {
    double entries = 0, bytes = 0, work = 0;
  };
  [[nodiscard]] Cost cost(int cut) const;
};

class GammaTable {
 public:
  GammaTable(GammaShape shape, int cut);

  [[nodiscard]] int size() const { return size_; }
  /// The code of a list of photon numbers is the sum over the ports of number times stride.
  [[nodiscard]] int ket_stride(int port) const { return kets_.strides[port]; }
  [[nodiscard]] int bra_stride(int port) const { return bras_.strides[port]; }
  /// Returns the place of <bra|Gamma|ket> in a table. Both must have the same total.
  [[nodiscard]] int index(int ket_code, int bra_code) const {
    return shape_.kind == GammaShape::Kind::general
               ? kets_.places[ket_code] + bras_.places[bra_code]
               : ket_code;
  }

  /// Fills a table with the elements of Gamma(M). `matrix` is M, row by row.
  void fill(const ComplexLanes* matrix, ComplexLanes* table) const;

 private:
  /// The photon numbers within some bounds, by rising total.
  struct Occupations {
    std::vector<int> strides;
    std::vector<int> starts;  ///< where each total begins in `codes`
    std::vector<int> codes;
    std::vector<int> places;    ///< by code: the position within its total
    std::vector<int> lowered;   ///< for each port, the position with one photon fewer there
    std::vector<double> roots;  ///< for each port, the root of its photon number

    Occupations(std::span<const int> tops, int cut);
    [[nodiscard]] int count(int total) const { return starts[total + 1] - starts[total]; }
  };

  void fill_general(const ComplexLanes* matrix, ComplexLanes* table) const;
  void fill_diagonal(const ComplexLanes* matrix, ComplexLanes* table) const;

  GammaShape shape_;
  int ports_, cut_;
  Occupations kets_, bras_;
  std::vector<int> offsets_;  ///< where each total's block begins; it is stored by columns
  int size_ = 0;
};

}  // namespace ptm
