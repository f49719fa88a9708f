#pragma once

#include <boost/math/policies/policy.hpp>

namespace ptm {

/// Boost works in long double unless it is told not to, which is slower.
using InDouble = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

}  // namespace ptm
