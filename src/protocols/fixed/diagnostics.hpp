#pragma once

#include <map>

#include "protocols/fixed/breach.hpp"
#include "protocols/fixed/record_tally.hpp"

namespace ptm {

using FilesByOrder = std::map<int, std::vector<const RecordTally*>>;

/// In the classes of the files, and in the ends of their detectors' counts: impossible moments,
/// unequal mirror classes, drift and ceilings.
std::vector<Breach> class_breaches(const FilesByOrder& files);

/// In how much light the ports and the orders see. The statistics are by rising order.
std::vector<Breach> brightness_breaches(std::span<const CountStatistics> orders);

}  // namespace ptm
