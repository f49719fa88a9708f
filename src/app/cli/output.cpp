#include "app/cli/output.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <cstdlib>
#include <cstring>
#include <iostream>

#include "ptm/error.hpp"

namespace ptm::cli {
namespace {

namespace fs = std::filesystem;

using Draft = std::array<char, PATH_MAX>;
/// The unfinished files, where a signal handler can reach them.
std::array<Draft, 2> drafts{};
std::size_t open_outputs = 0;

void remove_file(Draft& draft) {
  if (draft[0] != 0) unlink(draft.data());
  draft[0] = 0;
}

}  // namespace

void reserve_standard_descriptors() {
  // Reading the input and writing the output still fail; only notes are dropped.
  for (const auto& [descriptor, mode] :
       {std::pair(STDIN_FILENO, O_WRONLY), {STDOUT_FILENO, O_RDONLY}, {STDERR_FILENO, O_WRONLY}}) {
    if (fcntl(descriptor, F_GETFD) < 0) open("/dev/null", mode);
  }
}

Output::Output(const std::string& path, std::string flag)
    : flag_(std::move(flag)),
      name_(path == "-" ? "" : path),
      place_(open_outputs++),
      target_(name_),
      guard_(flag_, name_) {
  if (name_.empty() && (fcntl(STDOUT_FILENO, F_GETFL) & O_ACCMODE) == O_RDONLY)
    throw InputError(fmt::format("standard output is closed; give {} a file", flag_));
  if (name_.empty()) return;
  std::error_code error;
  const fs::file_status status = fs::status(target_, error);
  if (fs::is_directory(status)) refuse("it is a folder");
  if (fs::exists(status) && access(name_.c_str(), W_OK) != 0) refuse(std::strerror(errno));
  in_place_ = fs::exists(status) && (!fs::is_regular_file(status) || name_.starts_with("/dev/std"));
  if (in_place_) return;
  if (fs::exists(status)) target_ = fs::canonical(target_);
  // Only a trial: a job that is killed before it has results should leave nothing behind.
  create_draft();
  remove_file(drafts.at(place_));
}

Output::~Output() {
  remove_file(drafts[place_]);
  --open_outputs;
}

void Output::refuse(std::string_view cause) const {
  throw InputError(
      fmt::format("{} {}: cannot write the output: {}; choose another path", flag_, name_, cause));
}

void Output::create_draft() {
  const fs::path path = target_.parent_path() / fmt::format(".ptm-{}-{}.part", getpid(), place_);
  const int descriptor = open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW, 0666);
  if (descriptor < 0) refuse(std::strerror(errno));
  close(descriptor);
  Draft& draft = drafts.at(place_);
  draft.fill(0);
  path.native().copy(draft.data(), draft.size() - 1);
}

void Output::discard() {
  for (Draft& draft : drafts) remove_file(draft);
}

std::ostream& Output::stream() {
  if (name_.empty()) return std::cout;
  if (!file_.is_open()) {
    if (!in_place_) create_draft();
    file_.open(in_place_ ? name_.c_str() : drafts[place_].data(),
               std::ios::binary | (in_place_ ? std::ios::app : std::ios::out));
    if (!file_) fail();
  }
  return file_;
}

bool Output::is_terminal() const { return name_.empty() && isatty(STDOUT_FILENO) != 0; }

bool Output::is_file() const {
  struct stat status {};
  return name_.empty() ? fstat(STDOUT_FILENO, &status) == 0 && S_ISREG(status.st_mode) : !in_place_;
}

fs::path Output::spool_folder() const {
  if (!name_.empty() && !in_place_) return fs::absolute(target_).parent_path();
  const char* folder = std::getenv("TMPDIR");
  return folder != nullptr && *folder != 0 ? folder : "/tmp";
}

void Output::fail(int cause) const {
  const bool full = cause == ENOSPC || cause == EDQUOT || cause == EFBIG;
  throw std::runtime_error(fmt::format("cannot write {}: {}; {}write elsewhere",
                                       name_.empty() ? "to standard output" : name_,
                                       std::strerror(cause), full ? "free space, or " : ""));
}

void Output::commit() {
  if (!stream().flush()) fail();
  if (name_.empty() || in_place_) return;
  file_.close();
  Draft& draft = drafts[place_];
  const int descriptor = open(draft.data(), O_RDONLY);
  const bool synced = descriptor >= 0 && (fsync(descriptor) == 0 || errno == EINVAL);
  close(descriptor);
  if (!file_ || !synced) fail();
  std::error_code ignored;
  if (fs::exists(target_, ignored))
    fs::permissions(draft.data(), fs::status(target_).permissions(), ignored);
  if (std::rename(draft.data(), target_.c_str()) != 0) fail();
  draft[0] = 0;
}

}  // namespace ptm::cli
