#pragma once

#include "app/commands/rows.hpp"
#include "app/config/points.hpp"

namespace ptm {

/// The row of a point that has no state.
inline std::vector<Cell> empty_row(const Points& points, std::size_t index, const Table& table) {
  std::vector<Cell> row = points.swept(index);
  row.resize(table.columns.size());
  return row;
}

/// A table with one row for each point, filled on the command's threads.
inline Table table_of_points(
    const Points& points,
    const std::function<void(const RowBuilder&, const Point&, std::size_t)>& fill) {
  Table table = points.empty_table();
  table.rows.resize(points.size());
  const std::size_t naming = points.first_defined();
  points.for_each([&](std::size_t index, const Point& point) {
    fill({table, index, point.swept, naming}, point, index);
  });
  for (std::size_t index = 0; index < points.size(); ++index) {
    if (!points.defined(index)) table.rows[index] = empty_row(points, index, table);
  }
  return table;
}

}  // namespace ptm
