#include "app/config/matrix_key.hpp"

#include <fmt/format.h>

#include "app/io/matrix_file.hpp"
#include "base/math/digest.hpp"
#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

Array inline_matrix(const Section& table, std::string_view key) {
  constexpr std::string_view shape =
      "a list of equally long rows, whose entries are x or [re, im], or a file name in quotes";
  const Value& rows = table.peek(key);
  if (!rows.is_list() || rows.items().empty() || rows.items().front().items().empty())
    table.fail(key, fmt::format("write {}", shape));
  Array array{rows.items().size(), rows.items().front().items().size()};
  for (const Value& row : rows.items()) {
    for (const Value& entry : table.checked_list(key, row, array.columns, shape)) {
      if (!entry.is_list()) {
        array.values.emplace_back(table.checked_real({key}, entry));
        continue;
      }
      const auto& parts = table.checked_list(key, entry, 2, shape);
      array.values.emplace_back(table.checked_real({key}, parts[0]),
                                table.checked_real({key}, parts[1]));
    }
  }
  return array;
}

Array filed_matrix(const Section& table, std::string_view key, bool square) {
  const std::string name = (table.study().directory() / table.text(key, "a file name")).string();
  return *table.cached<Array>(fmt::format("matrix|{}|{}", square, name), [&] {
    try {
      Array array = read_matrix_file(name);
      if (square && array.real && array.columns == 2 * array.rows)
        join_alternating_columns(array, name);
      return std::make_shared<const Array>(std::move(array));
    } catch (const InputError& error) {
      table.fail(key, error.what());
    }
  });
}

}  // namespace

Array read_matrix(const Section& table, std::string_view key, bool square) {
  Array array =
      table.peek(key).is_text() ? filed_matrix(table, key, square) : inline_matrix(table, key);
  table.identify(key, fmt::format("{} x {}", array.rows, content_of(array)));
  return array;
}

void join_alternating_columns(Array& array, const std::string& name) {
  array.columns /= 2;
  for (std::size_t i = 0; i < array.values.size() / 2; ++i)
    array.values[i] = {array.values[2 * i].real(), array.values[2 * i + 1].real()};
  array.values.resize(array.values.size() / 2);
  note(name + ": read as alternating columns of real and imaginary parts");
}

std::string content_of(const Array& array) {
  return digest({reinterpret_cast<const char*>(array.values.data()),
                 array.values.size() * sizeof(Complex)})
      .hex();
}

}  // namespace ptm
