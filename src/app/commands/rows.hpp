#pragma once

#include <cmath>
#include <optional>

#include "ptm/table.hpp"

namespace ptm {

/// Fills one row, and may name its columns, so that each name stands once, beside its value.
class RowBuilder {
 public:
  explicit RowBuilder(std::vector<Cell>& cells, std::vector<std::string>* columns = nullptr)
      : cells_(cells), columns_(columns) {
    cells_.reserve(cells_.size() + usual_columns);
  }

  /// The column's name is `name` and `suffix` joined. What is not finite is undefined.
  void add(std::string_view name, Cell cell, std::string_view suffix = {}) const {
    if (columns_ != nullptr) columns_->push_back(std::string(name).append(suffix));
    const auto* real = std::get_if<double>(&cell);
    if (real != nullptr && !std::isfinite(*real)) cell = Cell();
    cells_.push_back(std::move(cell));
  }
  template <class T>
  void add(std::string_view name, const std::optional<T>& value,
           std::string_view suffix = {}) const {
    add(name, value ? Cell(*value) : Cell(), suffix);
  }

 private:
  static constexpr std::size_t usual_columns = 32;

  std::vector<Cell>& cells_;
  std::vector<std::string>* columns_;
};

}  // namespace ptm
