#include "engine/store/store_files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <map>
#include <mutex>
#include <utility>

#include "ptm/error.hpp"

namespace ptm {
namespace {

/// Linux follows no more links than this.
constexpr int max_links = 40;

std::filesystem::path beside_store(const std::filesystem::path& store, const char* ending) {
  return resolved_path(store) += ending;
}

bool set_first_byte(int descriptor, short type) {
  struct flock range {};
  range.l_type = type;
  range.l_whence = SEEK_SET;
  range.l_len = 1;
  return fcntl(descriptor, F_OFD_SETLK, &range) == 0;
}

bool is_open_as(const std::filesystem::path& path, int descriptor) {
  struct stat named {};
  struct stat held {};
  return stat(path.c_str(), &named) == 0 && fstat(descriptor, &held) == 0 &&
         named.st_dev == held.st_dev && named.st_ino == held.st_ino;
}

}  // namespace

std::filesystem::path resolved_path(std::filesystem::path path) {
  std::error_code error;
  for (int links = 0; links < max_links && is_symlink(symlink_status(path, error)); ++links)
    path = path.parent_path() / read_symlink(path, error);
  const std::filesystem::path plain = weakly_canonical(absolute(path, error), error);
  return error ? path : plain;
}

std::filesystem::path spare_of(const std::filesystem::path& store) {
  return beside_store(store, "-unsaved");
}

std::vector<std::filesystem::path> files_of_store(const std::filesystem::path& store) {
  return {store, spare_of(store), beside_store(store, "-lock"), beside_store(store, "-journal")};
}

WriterLock::WriterLock(std::filesystem::path store)
    : store_(std::move(store)), path_(beside_store(store_, "-lock")) {
  // A file that did not exist has no locks to lose.
  const int created =
      open(resolved_path(store_).c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (created < 0 && errno != EEXIST) refuse(std::strerror(errno));
  if (created >= 0) close(created);
  struct stat status {};
  if (stat(store_.c_str(), &status) != 0 || access(store_.c_str(), W_OK) != 0)
    refuse(std::strerror(errno));
  if (!S_ISREG(status.st_mode)) refuse("it is no plain file");
  // SQLite can make no journal in a read-only folder, so nothing will be written.
  if (access(path_.parent_path().c_str(), W_OK) != 0) return;
  // The writer before may remove the file between its opening and its locking.
  do {
    if (descriptor_ >= 0) close(descriptor_);
    descriptor_ = open(path_.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
    if (descriptor_ < 0)
      refuse(fmt::format("{}: {}", path_.string(), std::strerror(errno)).c_str());
    try {
      lock(descriptor_);
    } catch (...) {
      close(descriptor_);
      throw;
    }
  } while (!is_open_as(path_, descriptor_));
  // Whoever may write the store can then take over the file from a writer that was killed.
  if (lseek(descriptor_, 0, SEEK_END) == 0) fchmod(descriptor_, status.st_mode & 0666);
}

WriterLock::~WriterLock() {
  if (store_descriptor_ >= 0) set_first_byte(store_descriptor_, F_UNLCK);
  if (descriptor_ < 0) return;
  // A file with content is someone else's.
  if (lseek(descriptor_, 0, SEEK_END) == 0 && is_open_as(path_, descriptor_)) unlink(path_.c_str());
  close(descriptor_);
}

void WriterLock::exclude_earlier_releases() {
  // These descriptors are never closed, which keeps SQLite's locks.
  static std::map<std::filesystem::path, int> opened;
  static std::mutex mutex;
  const std::lock_guard guard(mutex);
  int& descriptor = opened.try_emplace(path_, -1).first->second;
  if (!is_open_as(store_, descriptor)) descriptor = open(store_.c_str(), O_RDWR | O_CLOEXEC);
  if (descriptor < 0) refuse(std::strerror(errno));
  lock(descriptor);
  store_descriptor_ = descriptor;
}

void WriterLock::lock(int descriptor) const {
  if (set_first_byte(descriptor, F_WRLCK)) return;
  if (errno == EAGAIN || errno == EACCES) {
    throw InputError(
        fmt::format("{}: the store is in use by another writer; wait for it, or give "
                    "each job a store of its own and join them with `ptm merge`",
                    store_.string()));
  }
  throw InputError(fmt::format("{}: cannot lock the store: {}; use a file system with locks",
                               store_.string(), std::strerror(errno)));
}

void WriterLock::refuse(const char* cause) const {
  throw InputError(
      fmt::format("{}: cannot write the store: {}; choose another path", store_.string(), cause));
}

}  // namespace ptm
