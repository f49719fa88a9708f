#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "ptm/table.hpp"

namespace ptm {

/// Fills one row of a table. The row `naming` also names the columns, so each column's name
/// stands once, beside its value. Different rows may be filled at the same time.
class RowBuilder {
 public:
  /// `lead` are the cells of the columns that the table has already.
  RowBuilder(Table& table, std::size_t index, const std::vector<Cell>& lead = {},
             std::size_t naming = 0)
      : cells_(table.rows[index]), columns_(index == naming ? &table.columns : nullptr) {
    cells_.reserve(lead.size() + usual_columns);
    cells_.insert(cells_.end(), lead.begin(), lead.end());
  }

  /// The column's name is `name` and `suffix` joined. What is not finite is undefined.
  void add(std::string_view name, Cell cell, std::string_view suffix = {}) const {
    if (columns_ != nullptr) columns_->push_back(std::string(name).append(suffix));
    const auto* real = std::get_if<double>(&cell);
    cells_.push_back(real != nullptr && !std::isfinite(*real) ? Cell() : std::move(cell));
  }
  template <class T>
  void add(std::string_view name, const std::optional<T>& value,
           std::string_view suffix = {}) const {
    add(name, value ? Cell(*value) : Cell(), suffix);
  }

 private:
  static constexpr std::size_t usual_columns = 16;

  std::vector<Cell>& cells_;
  std::vector<std::string>* columns_;
};

/// How many rows have this value in a column.
inline std::size_t rows_with(const Table& table, std::string_view column, const Cell& value) {
  const auto at =
      std::find(table.columns.begin(), table.columns.end(), column) - table.columns.begin();
  return std::count_if(table.rows.begin(), table.rows.end(),
                       [&](const auto& row) { return row.at(at) == value; });
}

}  // namespace ptm
