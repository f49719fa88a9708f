#pragma once

// The files that make up a store, and the lock that admits one writer.

#include <filesystem>
#include <vector>

namespace ptm {

/// The absolute path without symbolic links, also of a file that does not exist yet.
std::filesystem::path resolved_path(std::filesystem::path path);

/// The second store, which takes the work while another program keeps this one locked.
std::filesystem::path spare_of(const std::filesystem::path& store);

/// A store, and the files that may appear beside it.
std::vector<std::filesystem::path> files_of_store(const std::filesystem::path& store);

/// The right to write a store. It is a lock on an empty file beside it, since closing any
/// descriptor of the store itself would drop all of SQLite's locks on it in this process ("How To
/// Corrupt An SQLite Database File", 2.2). The system ends the lock when its holder dies.
class WriterLock {
 public:
  /// Creates the store's file if it is missing. Throws `InputError` while another writer lives.
  explicit WriterLock(std::filesystem::path store);
  ~WriterLock();
  WriterLock(const WriterLock&) = delete;
  WriterLock& operator=(const WriterLock&) = delete;

  /// Also locks the store's first byte, as the releases that write formats 1 and 2 do.
  void exclude_earlier_releases();

 private:
  void lock(int descriptor) const;
  [[noreturn]] void refuse(const char* cause) const;

  std::filesystem::path store_, path_;
  int descriptor_ = -1, store_descriptor_ = -1;
};

}  // namespace ptm
