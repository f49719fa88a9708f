#pragma once

#include <string>

namespace ptm {

/// Something in the data that the p-value's assumptions do not allow.
struct Breach {
  std::string warning;  ///< what was seen, with its likely cause
  /// About the most by which it could lower a witness; infinite where no state gives such data.
  double bias;
};

/// The false-alarm probability of most single checks. All together stay below 1e-3.
inline constexpr double alarm_level = 1e-5;

/// One run that changes its class moves the linear witness by at most this, divided by the runs.
inline constexpr double witness_per_run = 3;

}  // namespace ptm
