#pragma once

#include <map>

#include "protocols/fixed/breach.hpp"
#include "protocols/fixed/record_tally.hpp"

namespace ptm {

using FilesByOrder = std::map<int, std::vector<const RecordTally*>>;

/// Checks the classes and the largest counts: for impossible moments, unequal classes m and n - m,
/// drift, and saturation.
std::vector<Breach> class_breaches(const FilesByOrder& files);

/// Checks that all ports and orders see the same light. The statistics are by rising order.
std::vector<Breach> brightness_breaches(std::span<const CountStatistics> orders);

}  // namespace ptm
