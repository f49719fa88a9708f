#pragma once

#include <vector>

#include "base/math/numbers.hpp"

namespace ptm {

/// The size (cutoff + 1) of each mode of one side. An index runs over the side's product basis,
/// with the last mode fastest; with one mode it is the photon number.
struct Modes {
  std::vector<int> sizes;
  /// The last mode holds a source's stray photons, which interfere with no other copy's.
  bool strays = false;

  [[nodiscard]] std::size_t interfering() const { return sizes.size() - (strays ? 1 : 0); }
  [[nodiscard]] int stray_photons(int index) const { return strays ? index % sizes.back() : 0; }
  [[nodiscard]] int dimension() const;
  [[nodiscard]] int stride(std::size_t mode) const;
  [[nodiscard]] int photons_in(std::size_t mode, int index) const {
    return index / stride(mode) % sizes[mode];
  }
  [[nodiscard]] int photons(int index) const;

  bool operator==(const Modes&) const = default;
};

/// How far a stored state may be from the one that it stands for.
struct Inexactness {
  double truncation = 0;  ///< the probability that the cutoff dropped; it is not renormalised
  double defect = 0;      ///< the size of a file's flaws, or of a quadrature's error
};

struct Ket {
  struct Entry {
    int a, b;
    Complex value;
  };

  Modes modes_a, modes_b;
  std::vector<Entry> entries;  ///< the non-zero ones, ordered by (a, b)
  Inexactness inexact;
};

/// A density matrix in the Fock basis.
struct FockState {
  /// <a, b| rho |a_prime, b_prime>.
  struct Entry {
    int a, b, a_prime, b_prime;
    Complex value;

    [[nodiscard]] bool diagonal() const { return a == a_prime && b == b_prime; }
  };

  Modes modes_a, modes_b;
  std::vector<Entry> entries;  ///< the non-zero ones of both triangles, ordered by position
  Inexactness inexact;

  [[nodiscard]] double trace() const;
  [[nodiscard]] bool single_mode() const {
    return modes_a.sizes.size() == 1 && modes_b.sizes.size() == 1;
  }
  /// The probability of each total photon number at Alice (0) or Bob (1).
  [[nodiscard]] std::vector<double> photon_numbers(int side) const;

  /// Restores the order of the entries.
  void sort();
  /// Renumbers the entries for modes with higher cutoffs.
  void embed(const Modes& larger_a, const Modes& larger_b);
  /// Adds `weight * term`. An empty state counts as zero.
  void add(double weight, FockState term);
};

FockState density_of(const Ket& ket);

/// What a homodyne detector sees: the state traced over any stray photons.
FockState without_strays(FockState state);

/// Gives all the states the same modes. Throws `InputError` if they have unequal numbers of them.
void share_modes(const std::vector<FockState*>& states);

/// Throws `TooLarge` if this many entries are more than a state may have.
void check_entry_count(double entries);

}  // namespace ptm
