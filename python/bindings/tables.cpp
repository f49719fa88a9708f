#include "python/bindings/tables.hpp"

#include <cmath>

namespace ptm::python {
namespace {

/// Numbers become an array, with NaN where one is undefined. Anything else becomes a list.
nb::object column_of(const Table& table, std::size_t column) {
  std::vector<std::int64_t> whole;
  std::vector<double> real;
  for (const auto& row : table.rows) {
    const Cell& cell = row[column];
    if (std::holds_alternative<bool>(cell) || std::holds_alternative<std::string>(cell)) break;
    const auto* integer = std::get_if<std::int64_t>(&cell);
    const auto* number = std::get_if<double>(&cell);
    if (integer != nullptr) whole.push_back(*integer);
    real.push_back(integer != nullptr  ? static_cast<double>(*integer)
                   : number != nullptr ? *number
                                       : std::nan(""));
  }
  if (whole.size() == table.rows.size()) return nb::cast(as_array(std::move(whole)));
  if (real.size() == table.rows.size()) return nb::cast(as_array(std::move(real)));
  nb::list items;
  for (const auto& row : table.rows) {
    std::visit(
        [&]<class T>(const T& value) {
          if constexpr (std::is_same_v<T, std::monostate>) {
            items.append(nb::none());
          } else {
            items.append(value);
          }
        },
        row[column]);
  }
  return items;
}

}  // namespace

Exported exported(const Table& table) {
  Exported::first_type columns;
  for (std::size_t i = 0; i < table.columns.size(); ++i)
    columns[table.columns[i].c_str()] = column_of(table, i);
  Value meta = table.meta;
  meta["summary"] = Value::list({table.summary.begin(), table.summary.end()});
  return {columns, to_json(meta)};
}

}  // namespace ptm::python
