#include "physics/criteria/moment_criteria.hpp"

#include <algorithm>
#include <cassert>

#include "base/math/linalg.hpp"
#include "kernels/witnesses.hpp"

namespace ptm {
namespace {

/// `moments` starts with p2.
Bounded moment_of(std::span<const Bounded> moments, Eigen::Index order) {
  return order == 1 ? Bounded{1, 0} : moments[order - 2];
}

/// The least eigenvalue of the Hankel matrix, as the Rayleigh quotient of its computed vector. That
/// is an upper bound however badly the matrix is conditioned, and its error is easy to bound.
Bounded hankel_witness(std::span<const Bounded> moments, int order) {
  const int size = (order + 1) / 2;
  const RealMatrix hankel = RealMatrix::NullaryExpr(
      size, size,
      [&](Eigen::Index i, Eigen::Index j) { return moment_of(moments, i + j + 1).value; });
  const RealVector vector = symmetric_eigensystem(hankel).vectors.col(0);
  long double value = 0;
  double error = 0;
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) {
      const Bounded moment = moment_of(moments, i + j + 1);
      value += static_cast<long double>(vector(i)) * vector(j) * moment.value;
      error +=
          std::abs(vector(i) * vector(j)) * (moment.error + 2 * epsilon * std::abs(moment.value));
    }
  }
  return {static_cast<double>(value), error};
}

}  // namespace

MomentCriteria::MomentCriteria(std::span<const int> orders) {
  assert(std::is_sorted(orders.begin(), orders.end()));
  while (top_ - 1 < std::ssize(orders) && orders[top_ - 1] == top_ + 1) ++top_;
  if (has_third_order()) names_ = {"linear", "quadratic", "optimal"};
  for (int order = 5; order <= top_; order += 2) names_.push_back("hankel" + std::to_string(order));
  for (int order = 4; order <= top_; ++order) names_.push_back("descartes" + std::to_string(order));
}

void MomentCriteria::evaluate(std::span<const Bounded> moments,
                              std::vector<Bounded>& witnesses) const {
  assert(std::ssize(moments) >= top_ - 1);
  if (!has_third_order()) return;
  const kernels::ThirdOrderWitnesses third(moments[0].value, moments[0].error, moments[1].value,
                                           moments[1].error);
  for (int i = 0; i < third.count; ++i) witnesses.push_back({third.values[i], third.errors[i]});
  if (top_ == 3) return;
  for (int order = 5; order <= top_; order += 2)
    witnesses.push_back(hankel_witness(moments, order));
  using Number = kernels::BoundedLanes<kernels::ScalarDoubles>;
  std::vector<Number> numbers(1), polynomials(top_ + 1);
  for (int order = 1; order <= top_; ++order)
    numbers.push_back({moment_of(moments, order).value, moment_of(moments, order).error});
  kernels::symmetric_polynomials(numbers.data(), top_, polynomials.data());
  for (int order = 4; order <= top_; ++order)
    witnesses.push_back({polynomials[order].value, polynomials[order].error});
}

Bounded gaussian_witness(Bounded p2, Bounded p3) {
  const double square = p2.value * p2.value;
  return {p3.value - 4 * square / (3 + square),
          p3.error + 3 * p2.value * p2.error + 4 * epsilon * square};
}

double gaussian_physicality(double p2, double p3) { return std::pow(4 * p2 / (3 + p2), 2) - p3; }

}  // namespace ptm
