#pragma once

#include <string_view>

#include "ptm/value.hpp"

namespace ptm {

/// Keeps the keys' order and lines. Throws `InputError` naming `name` and the line.
Value parse_toml(std::string_view text, std::string_view name);

}  // namespace ptm
