#include "app/io/table_writer.hpp"

#include <fmt/compile.h>
#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <ostream>

#include "app/io/npy.hpp"
#include "base/runtime/activity.hpp"
#include "base/runtime/text.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// Appends anything but text. A real keeps a point, so that readers keep its type.
void append_plain(std::string& out, const Cell& cell, std::string_view undefined) {
  std::array<char, 32> digits{};
  if (const auto* whole = std::get_if<std::int64_t>(&cell)) {
    out.append(digits.data(),
               std::to_chars(digits.data(), digits.data() + digits.size(), *whole).ptr);
  } else if (const auto* real = std::get_if<double>(&cell);
             real != nullptr && std::isfinite(*real)) {
    const std::string_view text(digits.data(),
                                fmt::format_to(digits.data(), FMT_COMPILE("{}"), *real + 0.0));
    out += text;
    if (std::ranges::none_of(text, [](char symbol) { return symbol == '.' || symbol == 'e'; }))
      out += ".0";
  } else if (const auto* flag = std::get_if<bool>(&cell)) {
    out += *flag ? "true" : "false";
  } else {
    out += undefined;
  }
}

/// A spreadsheet takes text that starts with one of =+-@ for a formula, unless an apostrophe stands
/// before it. Text that has such apostrophes gets one more, so that a reader can undo this.
void append_csv_text(std::string& out, const std::string& cell) {
  std::string text = printable(cell, "\n");
  const std::size_t start = text.find_first_not_of("' \n");
  if (start != std::string::npos && text.find_first_of("=+-@") == start) text.insert(0, 1, '\'');
  if (text.find_first_of(",\"\n") == std::string::npos && !text.empty()) {
    out += text;
    return;
  }
  out += '"';
  for (const char symbol : text) out.append(symbol == '"' ? 2 : 1, symbol);
  out += '"';
}

void append_json_text(std::string& out, const std::string& text) {
  const auto plain = [](char symbol) {
    return symbol >= ' ' && symbol <= '~' && symbol != '"' && symbol != '\\';
  };
  if (std::all_of(text.begin(), text.end(), plain)) {
    out.append(1, '"').append(text).append(1, '"');
  } else {
    out += printable(to_json(text));
  }
}

void write_npy(std::ostream& out, const Table& table) {
  bool whole = true;
  for (const auto& row : table.rows) {
    for (const Cell& cell : row) {
      if (!Value(cell).is_number())
        throw InputError("a .npy file holds only numbers; use --format csv or json");
      whole &= std::holds_alternative<std::int64_t>(cell);
    }
  }
  const char order = std::endian::native == std::endian::little ? '<' : '>';
  out << npy_header(fmt::format("{}{}8", order, whole ? 'i' : 'f'), table.rows.size(),
                    table.columns);
  for (const auto& row : table.rows) {
    for (const Cell& cell : row) {
      using Bytes = std::array<char, 8>;
      const Bytes bytes = whole ? std::bit_cast<Bytes>(std::get<std::int64_t>(cell))
                                : std::bit_cast<Bytes>(Value(cell).number());
      out.write(bytes.data(), bytes.size());
    }
  }
}

}  // namespace

std::string csv_header(const Table& table) {
  return csv_row(std::vector<Cell>(table.columns.begin(), table.columns.end()));
}

std::string csv_row(std::span<const Cell> row) {
  std::string line;
  line.reserve(22 * row.size());
  for (const Cell& cell : row) {
    if (&cell != row.data()) line += ',';
    const auto* text = std::get_if<std::string>(&cell);
    text != nullptr ? append_csv_text(line, *text) : append_plain(line, cell, "");
  }
  return line += '\n';
}

std::string json_opening(const Table& table) {
  return fmt::format("{{\"format\": 1, \"meta\": {}, \"rows\": [", printable(to_json(table.meta)));
}

std::string json_row(const Table& table, std::span<const Cell> row) {
  std::string line = "\n{";
  line.reserve(48 * row.size());
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (i > 0) line += ", ";
    append_json_text(line, table.columns[i]);
    line += ": ";
    const auto* text = std::get_if<std::string>(&row[i]);
    text != nullptr ? append_json_text(line, *text) : append_plain(line, row[i], "null");
  }
  return line += '}';
}

void write(std::ostream& out, const Table& table, Format format) {
  if (format == Format::table) {
    return write_for_terminal(out, table, table.rows.size(),
                              [&](std::size_t index) { return table.rows[index]; });
  }
  if (format == Format::npy) return write_npy(out, table);
  out << (format == Format::csv ? csv_header(table) : json_opening(table));
  for (std::size_t i = 0; i < table.rows.size() && out; ++i) {
    interruption_point();
    if (format == Format::json && i > 0) out << ',';
    out << (format == Format::csv ? csv_row(table.rows[i]) : json_row(table, table.rows[i]));
  }
  if (format == Format::json) out << json_closing;
}

}  // namespace ptm
