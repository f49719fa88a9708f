#pragma once

#include <string_view>

#include "ptm/value.hpp"

namespace ptm {

/// Parses TOML, and keeps each key's order and line. An `InputError` begins with `name` and a line.
Value parse_toml(std::string_view text, std::string_view name);

}  // namespace ptm
