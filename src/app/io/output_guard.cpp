#include "app/io/output_guard.hpp"

#include <fmt/format.h>
#include <sys/stat.h>

#include <mutex>
#include <utility>
#include <vector>

#include "ptm/error.hpp"

namespace ptm {
namespace {

std::mutex guards_mutex;
std::vector<const OutputGuard*> living_guards;

}  // namespace

OutputGuard::OutputGuard(std::string option, std::filesystem::path path)
    : option_(std::move(option)), path_(std::move(path)) {
  const std::lock_guard lock(guards_mutex);
  living_guards.push_back(this);
}

OutputGuard::~OutputGuard() {
  const std::lock_guard lock(guards_mutex);
  std::erase(living_guards, this);
}

void OutputGuard::check_input(int descriptor, const std::string& name) {
  struct stat input {};
  if (fstat(descriptor, &input) != 0 || !S_ISREG(input.st_mode)) return;
  const std::lock_guard lock(guards_mutex);
  for (const OutputGuard* guard : living_guards) {
    struct stat output {};
    if (stat(guard->path_.c_str(), &output) == 0 && output.st_dev == input.st_dev &&
        output.st_ino == input.st_ino) {
      throw InputError(fmt::format("{}: {} {} would overwrite this input; choose another path",
                                   name, guard->option_, guard->path_.string()));
    }
  }
}

}  // namespace ptm
