#pragma once

#include <span>
#include <string>
#include <vector>

#include "records/record_tally.hpp"

namespace ptm {

/// Where the files of one order contradict what the p-value assumes: unequal mirror classes, drift,
/// and counts that pile up at a ceiling. Clean data raise each warning about once in 1e5 times.
std::vector<std::string> assumption_warnings(std::span<const RecordTally* const> files);

/// Whether a detector's counts end at a ceiling. `frequencies` has how often it gave each.
bool piles_up(const std::vector<std::int64_t>& frequencies, int order);

}  // namespace ptm
