#include "ptm/table.hpp"

#include <algorithm>
#include <stdexcept>

namespace ptm {

bool Table::has(std::string_view column) const {
  return std::find(columns.begin(), columns.end(), column) != columns.end();
}

const Cell& Table::at(std::size_t row, std::string_view column) const {
  const auto found = std::find(columns.begin(), columns.end(), column);
  if (found == columns.end()) throw std::out_of_range("no column " + std::string(column));
  return rows.at(row).at(found - columns.begin());
}

double Table::number(std::size_t row, std::string_view column) const {
  return Value(at(row, column)).number();
}

}  // namespace ptm
