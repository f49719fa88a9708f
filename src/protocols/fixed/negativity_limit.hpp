#pragma once

#include "ptm/certify.hpp"

namespace ptm {

/// A confidence limit: the lowest `negativity_bound` among the moments that the counts allow. It
/// exceeds the true negativity with a probability of at most `level`, under the assumptions of
/// `ppt_p_value`.
double negativity_lower_limit(const ClassCounts& counts, double level);

}  // namespace ptm
