#include "physics/criteria/negativity_bound.hpp"

#include <algorithm>
#include <cmath>

namespace ptm {

double negativity_bound(double p2, double p3) {
  // The best c is (p2 - N^2) / (1 + N), or 0.
  const auto allows = [&](double n) {
    return (1 + n) * (n * n * n + p3) >= std::pow(std::max(0.0, p2 - n * n), 2);
  };
  if (allows(0)) return 0;
  // Newton's steps fall toward the root of this convex cubic, once the best c is positive.
  double n = std::cbrt(std::max(0.0, -p3));
  if (p2 <= n * n) return n;
  const auto cubic = [&](double x) { return ((x + 2 * p2) * x + p3) * x + p3 - p2 * p2; };
  for (double next = std::sqrt(p2); next != n;) {
    n = next;
    next = std::min(n, n - cubic(n) / ((3 * n + 4 * p2) * n + p3));
  }
  return n;
}

}  // namespace ptm
