#pragma once

#include <string>
#include <string_view>

#include "app/io/matrix_file.hpp"

namespace ptm {

/// Parses rows of real or complex numbers; docs/states.md lists the spellings.
MatrixFile parse_matrix_text(std::string_view text, const std::string& name);

}  // namespace ptm
