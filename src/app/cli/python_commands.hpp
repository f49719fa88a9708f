#pragma once

#include <string_view>

namespace ptm::cli {

/// `plot` and `figures` are scripts of the Python package, named `ptm-plot` and `ptm-figures`.
bool is_python_command(std::string_view word);

/// Replaces this process by the script for `words[0]`, or throws `InputError`.
[[noreturn]] void hand_over_to_python(const char* program, char** words);

}  // namespace ptm::cli
