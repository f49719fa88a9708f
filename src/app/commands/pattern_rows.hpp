#pragma once

#include "app/config/points.hpp"
#include "ptm/predict.hpp"
#include "ptm/table.hpp"

namespace ptm {

/// Adds the key columns of such patterns, as "circuit" or "a2", and `meta.order`.
void add_detector_columns(Table& table, const OutputDistribution& kind);

/// The points of a study for the patterns of this order, where 0 stands for none. Throws
/// `ArgumentError` if its protocol needs another.
Points points_for_patterns(const Study& study, int order);

/// Throws `TooLarge` if a table would have too many cells.
void check_pattern_cells(double rows, std::size_t columns);

/// A row that has `lead`, then the counts of one pattern, with room for one more cell.
std::vector<Cell> pattern_row(const std::vector<Cell>& lead, const OutputDistribution& distribution,
                              std::size_t index);

}  // namespace ptm
