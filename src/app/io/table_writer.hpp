#pragma once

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

void write_for_terminal(std::ostream& out, const Table& table);

}  // namespace ptm
