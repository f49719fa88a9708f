#pragma once

#include <functional>
#include <iosfwd>
#include <span>
#include <string>

#include "ptm/table.hpp"

namespace ptm {

// The pieces of `write`, for output that is streamed.

std::string csv_header(const Table& table);
std::string csv_row(std::span<const Cell> row);

/// The JSON before the first row. `json_closing` follows the last.
std::string json_opening(const Table& table);
inline constexpr std::string_view json_closing = "\n]}\n";
std::string json_row(const Table& table, std::span<const Cell> row);

/// `row` gives each of `count` rows. A lone row must be in the table itself.
void write_for_terminal(std::ostream& out, const Table& table, std::size_t count,
                        const std::function<std::vector<Cell>(std::size_t)>& row);

}  // namespace ptm
