#pragma once

// Polynomial interpolation in many variables, refined where it matters under their distribution.
// The nodes are weighted Leja points, so each further term costs one evaluation.

#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <vector>

namespace ptm {

/// The nodes of one variable between -1 and 1. Newton polynomial k is 1 at node k, and 0 at those
/// before it.
class LejaAxis {
 public:
  static constexpr int max_degree = 40;

  /// `share_below` is the variable's distribution function. It may jump at the two ends.
  explicit LejaAxis(const std::function<double(double)>& share_below);

  [[nodiscard]] double node(int k) const { return nodes_[k]; }
  /// The root mean square of a Newton polynomial.
  [[nodiscard]] double size(int k) const { return sizes_[k]; }
  /// All Newton polynomials at a point.
  [[nodiscard]] std::vector<double> newton(double x) const;
  /// The coefficient of T_j in Newton polynomial k.
  [[nodiscard]] double chebyshev(int k, int j) const { return chebyshev_[k][j]; }

 private:
  std::vector<double> nodes_, sizes_;
  std::vector<double> factors_;  ///< polynomial k + 1 is this times (x - node k) times polynomial k
  std::vector<std::vector<double>> chebyshev_;
};

/// A term of a polynomial has one degree for each variable.
using Degrees = std::vector<std::uint8_t>;
using ChebyshevSeries = std::map<Degrees, double>;

class SparseInterpolant {
 public:
  using Points = std::vector<std::vector<double>>;
  /// The function's outputs at each point.
  using Evaluate = std::function<Points(const Points&)>;

  SparseInterpolant(std::vector<LejaAxis> axes, Evaluate evaluate);

  /// Raises the degrees of every term that exceeds `threshold` times the scale of some output.
  /// Returns false if that would make more than `max_terms`, or pass the highest degree.
  bool refine(double threshold, std::span<const double> scales, std::size_t max_terms);

  [[nodiscard]] std::size_t size() const { return terms_.size(); }
  [[nodiscard]] std::vector<double> at(std::span<const double> point) const;
  /// Returns one output's series, without small terms whose root mean squares come to `dropped`.
  [[nodiscard]] ChebyshevSeries series(std::size_t output, double dropped) const;

 private:
  struct Term {
    Degrees degrees;
    double size;                       ///< the root mean square of its Newton polynomial
    std::vector<double> surpluses;     ///< its coefficient in each output
    std::vector<std::uint32_t> lower;  ///< the other terms with no higher degree in any variable
  };

  [[nodiscard]] std::vector<Degrees> successors(const std::vector<bool>& large) const;
  void add(const std::vector<Degrees>& all);
  [[nodiscard]] std::vector<std::uint32_t> lower_terms(const Degrees& degrees) const;

  std::vector<LejaAxis> axes_;
  std::vector<Points> newton_at_nodes_;  ///< by variable, node and polynomial
  Evaluate evaluate_;
  std::vector<Term> terms_;
  std::map<Degrees, std::uint32_t> numbers_;
};

}  // namespace ptm
