#pragma once

namespace ptm {

/// The least negativity that a state with these moments can have. It is the least N with
/// N (N + c)^2 >= 2 c p2 - c^2 - p3 for every c >= 0; see docs/criteria.md.
double negativity_bound(double p2, double p3);

}  // namespace ptm
