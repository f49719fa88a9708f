#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ostream>

#include "app/io/table_writer.hpp"
#include "base/runtime/text.hpp"

namespace ptm {
namespace {

constexpr std::size_t terminal_width = 100;

std::string shown(const Cell& cell, int digits) {
  if (const auto* real = std::get_if<double>(&cell)) {
    return std::isfinite(*real) ? fmt::format("{:.{}g}", *real + 0.0, digits) : "-";
  }
  if (const auto* flag = std::get_if<bool>(&cell)) return *flag ? "yes" : "no";
  return cell == Cell() ? "-" : printable(to_text(cell));
}

void write_wrapped(std::ostream& out, std::string_view sentence) {
  // An indented line is part of a table.
  if (sentence.starts_with(' ')) return void(out << sentence << '\n');
  std::size_t used = 0;
  for (const std::string_view word : split(sentence, ' ')) {
    const bool fits = used + 1 + word.size() <= terminal_width;
    if (used > 0) out << (fits ? ' ' : '\n');
    used = (used > 0 && fits ? used + 1 : 0) + word.size();
    out << word;
  }
  out << '\n';
}

/// One row reads best as a list. A verdict goes beside its witness.
void write_list(std::ostream& out, const Table& table) {
  std::size_t width = 0;
  for (const std::string& column : table.columns) width = std::max(width, column.size());
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    const std::string& column = table.columns[i];
    if (column.ends_with("_detected") && table.has(column.substr(0, column.rfind('_')))) continue;
    const std::string value = shown(table.rows[0][i], 10);
    const std::string verdict = column + "_detected";
    if (table.has(verdict) && table.at(0, verdict) != Cell()) {
      out << fmt::format(
          "{:<{}}  {:<17} {}\n", printable(column), width, value,
          table.at(0, verdict) == Cell(true) ? "detects entanglement" : "does not detect");
    } else {
      out << fmt::format("{:<{}}  {}\n", printable(column), width, value);
    }
  }
}

/// Columns that do not fit go into further blocks, each with the key columns again.
void write_blocks(std::ostream& out, const Table& table, const std::vector<std::size_t>& chosen,
                  std::size_t count, const std::function<std::vector<Cell>(std::size_t)>& row_at) {
  const auto text = [&](const std::vector<Cell>& row, std::size_t column) {
    return shown(row[column], column < table.key_columns ? 8 : 5);
  };
  std::vector<std::size_t> widths(table.columns.size());
  for (const std::size_t column : chosen) widths[column] = table.columns[column].size();
  for (std::size_t index = 0; index < count; ++index) {
    const std::vector<Cell> row = row_at(index);
    for (const std::size_t column : chosen)
      widths[column] = std::max(widths[column], text(row, column).size());
  }
  const std::vector<Cell> first = count > 0 ? row_at(0) : std::vector<Cell>(widths.size());
  std::size_t next = table.key_columns;
  do {
    if (next > table.key_columns) out << '\n';
    std::vector<std::size_t> block;
    std::size_t used = 0;
    const auto take = [&](std::size_t column) {
      used += widths[column] + (block.empty() ? 0 : 2);
      block.push_back(column);
    };
    for (std::size_t key = 0; key < table.key_columns; ++key) take(key);
    while (next < chosen.size() && (block.size() == table.key_columns ||
                                    used + 2 + widths[chosen[next]] <= terminal_width)) {
      take(chosen[next++]);
    }
    const auto write_line = [&](auto text_of) {
      std::string line;
      for (const std::size_t column : block) {
        const bool words = std::holds_alternative<std::string>(first[column]);
        line += words ? fmt::format("{:<{}}  ", text_of(column), widths[column])
                      : fmt::format("{:>{}}  ", text_of(column), widths[column]);
      }
      out << line.erase(line.find_last_not_of(' ') + 1) << '\n';
    };
    write_line([&](std::size_t column) { return printable(table.columns[column]); });
    for (std::size_t index = 0; index < count; ++index) {
      const std::vector<Cell> row = row_at(index);
      write_line([&](std::size_t column) { return text(row, column); });
    }
  } while (next < chosen.size());
}

}  // namespace

void write_for_terminal(std::ostream& out, const Table& table, std::size_t count,
                        const std::function<std::vector<Cell>(std::size_t)>& row) {
  std::vector<std::size_t> chosen;
  for (std::size_t column = 0; column < table.columns.size(); ++column) {
    const bool brief = std::find(table.brief.begin(), table.brief.end(), table.columns[column]) !=
                       table.brief.end();
    if (column < table.key_columns || table.brief.empty() || brief) chosen.push_back(column);
  }
  const bool as_list = count == 1;
  as_list ? write_list(out, table) : write_blocks(out, table, chosen, count, row);
  const bool shortened = !as_list && chosen.size() < table.columns.size();
  if (!table.summary.empty() || shortened) out << '\n';
  for (const std::string& sentence : table.summary) write_wrapped(out, printable(sentence));
  if (shortened) out << fmt::format("--format csv gives all {} columns.\n", table.columns.size());
}

}  // namespace ptm
