#include "app/cli/python_commands.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <filesystem>

#include "ptm/error.hpp"

namespace ptm::cli {

bool is_python_command(std::string_view word) { return word == "plot" || word == "figures"; }

void hand_over_to_python(const char* program, char** words) {
  const std::string script = fmt::format("ptm-{}", words[0]);
  std::error_code ignored;
  // One beside this program belongs to the same environment, even if that is not active. In a
  // self-contained wheel, the program is started by a launcher that stands there in its place.
  for (const char* own : {"/proc/self/exe", program}) {
    if (!std::filesystem::path(own).has_parent_path()) continue;
    const auto sibling = std::filesystem::canonical(own, ignored).parent_path() / script;
    if (sibling.is_absolute()) execv(sibling.c_str(), words);
  }
  execvp(script.c_str(), words);
  throw InputError(fmt::format(
      "`ptm {}` needs the Python package; run `pip install .` in the checkout", words[0]));
}

}  // namespace ptm::cli
