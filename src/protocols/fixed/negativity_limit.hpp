#pragma once

#include "ptm/certify.hpp"

namespace ptm {

/// The least negativity N with N (N + c)^2 >= 2 c p2 - c^2 - p3 for every c >= 0.
double negativity_bound(double p2, double p3);

/// That bound at its lowest among the moments that the counts allow. It exceeds the true negativity
/// with a probability of at most `level`, under the assumptions of `ppt_p_value`.
double negativity_lower_limit(const ClassCounts& counts, double level);

}  // namespace ptm
