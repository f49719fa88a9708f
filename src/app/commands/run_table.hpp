#pragma once

#include "engine/store/results.hpp"
#include "ptm/table.hpp"

namespace ptm {

/// The rows of `ptm run`. If some are unfinished, a column `complete` marks them, and their
/// `repetitions` counts the finished ones.
Table table_of(const Results& results);

}  // namespace ptm
