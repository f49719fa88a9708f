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
  /// Takes its nodes among these ascending places, at none of which a polynomial exceeds 1.
  explicit LejaAxis(std::span<const double> places);

  /// The highest degree. It is below `max_degree` only if every place is a node by then.
  [[nodiscard]] int top() const { return static_cast<int>(factors_.size()); }

  [[nodiscard]] double node(int k) const { return nodes_[k]; }
  /// The root mean square of a Newton polynomial.
  [[nodiscard]] double size(int k) const { return sizes_[k]; }
  /// All Newton polynomials at a point.
  [[nodiscard]] std::vector<double> newton(double x) const;
  /// The coefficient of T_j in Newton polynomial k.
  [[nodiscard]] double chebyshev(int k, int j) const { return chebyshev_[k][j]; }

 private:
  /// Chooses the nodes after `first` by the polynomials' squares times the weights of the places.
  void choose_nodes(std::span<const double> places, std::span<const double> weights, int first);

  std::vector<double> nodes_, sizes_;
  std::vector<double> factors_;  ///< polynomial k + 1 is this times (x - node k) times polynomial k
  std::vector<std::vector<double>> chebyshev_;
};

/// A term of a polynomial has one degree for each variable.
using Degrees = std::vector<std::uint8_t>;
using ChebyshevSeries = std::map<Degrees, double>;

/// The sum of the absolute values.
double absolute_sum(std::span<const double> values);

class SparseInterpolant {
 public:
  using Points = std::vector<std::vector<double>>;
  /// The function's outputs at each point. Outputs that a shorter list lacks are 0.
  using Evaluate = std::function<Points(const Points&)>;

  SparseInterpolant(std::vector<LejaAxis> axes, Evaluate evaluate);

  /// Measures a term by its coefficients in all outputs.
  using Norm = std::function<double(std::span<const double>)>;
  /// A new term needs `all` its predecessors to be large, which suits a function that is known to
  /// be smooth. With `any`, no large term is left without its successors, so that a kink near an
  /// edge is followed too.
  enum class Large { all, any };
  /// Raises the degrees of every term whose norm exceeds `threshold`. Returns false if that would
  /// make more than `max_terms`, or pass the highest degree.
  bool refine(double threshold, const Norm& norm, std::size_t max_terms, Large rule = Large::all);

  [[nodiscard]] std::size_t size() const { return terms_.size(); }
  [[nodiscard]] std::vector<double> at(std::span<const double> point) const;
  /// Returns one output's series, without small terms whose root mean squares come to `dropped`.
  [[nodiscard]] ChebyshevSeries series(std::size_t output, double dropped) const;

  struct Term {
    Degrees degrees;
    double size;                       ///< the root mean square of its Newton polynomial
    std::vector<double> surpluses;     ///< its coefficient in each output
    std::vector<std::uint32_t> lower;  ///< the other terms with no higher degree in any variable
  };
  [[nodiscard]] const std::vector<Term>& terms() const { return terms_; }

 private:
  [[nodiscard]] std::vector<Degrees> successors(const std::vector<bool>& large) const;
  [[nodiscard]] std::vector<Degrees> all_successors(const std::vector<bool>& large) const;
  [[nodiscard]] bool exhausts(std::size_t variable, int degree) const;
  void add(const std::vector<Degrees>& all);
  [[nodiscard]] std::vector<std::uint32_t> lower_terms(const Degrees& degrees) const;

  std::vector<LejaAxis> axes_;
  std::vector<Points> newton_at_nodes_;  ///< by variable, node and polynomial
  Evaluate evaluate_;
  std::vector<Term> terms_;
  std::map<Degrees, std::uint32_t> numbers_;
};

}  // namespace ptm
