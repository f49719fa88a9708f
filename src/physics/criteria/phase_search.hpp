#pragma once

#include <functional>

namespace ptm {

/// The angle at which a function with this period is least: the best of `steps` even steps from 0,
/// refined to `bits` bits.
double best_angle(const std::function<double(double)>& function, double period, int steps,
                  int bits);

}  // namespace ptm
