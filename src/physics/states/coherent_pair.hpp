#pragma once

#include <array>
#include <vector>

#include "base/math/numbers.hpp"

namespace ptm {

/// The even (0) and odd (1) cat states of one mode, displaced by `centre`: the normalised sum and
/// difference of D(centre)|half> and D(centre)|-half>. They stay sound as `half` goes to 0.
struct CatBasis {
  Complex centre;
  Complex half;

  /// The squared norm of (|half> + |-half>) / 2, or of the difference.
  [[nodiscard]] double weight(int parity) const;
  /// A basis vector's Fock amplitudes, out to where they are negligible.
  [[nodiscard]] std::vector<Complex> amplitudes(int parity) const;

  bool operator==(const CatBasis&) const = default;
};

/// The overlap of vectors of two such bases.
Complex overlap(const CatBasis& bra, int bra_parity, const CatBasis& ket, int ket_parity);

/// The operator weight |ket><bra| between products of coherent states. On each side, <bra|ket> is
/// exp(log_overlap).
struct Dyad {
  double weight;
  std::array<Complex, 2> ket, bra;
  std::array<double, 2> log_overlap;
};

/// The product of the two marginals of a sum of dyads.
std::vector<Dyad> marginal_product(const std::vector<Dyad>& dyads);

/// A state on two product coherent states |+> and |->: the cat and HHG families. It is written on
/// E = (|+> + |->) / 2 and O = (|+> - |->) / 2, where loss needs no subtraction.
class CoherentPair {
 public:
  /// even |E><E| + odd |O><O| + cross (|E><O| + |O><E|), to be normalised.
  CoherentPair(CatBasis a, CatBasis b, double even, double odd, double cross);

  [[nodiscard]] const CatBasis& basis(int side) const { return bases_[side]; }
  /// Returns the state after the environment has taken amplitudes +-h with |h|^2 = `lost`.
  [[nodiscard]] CoherentPair dephased(double lost) const;
  [[nodiscard]] CoherentPair after_loss(double tau_a, double tau_b) const;
  /// The density matrix, row by row, with the index 2 * (Alice's parity) + (Bob's).
  [[nodiscard]] std::array<double, 16> matrix() const;
  /// Appends the state, times `weight`.
  void add_dyads(double weight, std::vector<Dyad>& dyads) const;

 private:
  std::array<CatBasis, 2> bases_;
  double even_, odd_, cross_;
};

/// Tr(left right).
double overlap(const CoherentPair& left, const CoherentPair& right);

}  // namespace ptm
