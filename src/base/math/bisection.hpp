#pragma once

#include <boost/math/tools/roots.hpp>

#include <cassert>

namespace ptm {

/// Narrows a bracket until `narrow(low, high)`. `passes` is false at its low end and true at its
/// high end, and is not asked about the ends that are given. `Number` is real or whole.
template <class Number, class Predicate, class Narrow>
std::pair<Number, Number> bisected(Number low, Number high, Predicate passes, Narrow narrow) {
  if (narrow(low, high)) return {low, high};
  assert(low < high);
  const auto sign = [&](Number x) -> Number {
    return x != low && (x == high || passes(x)) ? 1 : -1;
  };
  return boost::math::tools::bisect(sign, low, high, narrow);
}

}  // namespace ptm
