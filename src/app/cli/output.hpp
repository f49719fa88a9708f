#pragma once

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <string>

#include "app/io/output_guard.hpp"

namespace ptm::cli {

/// Fills the places of closed standard descriptors, which the next files would otherwise take.
void reserve_standard_descriptors();

/// Standard output, or a file that appears whole or not at all, and is no input meanwhile.
class Output {
 public:
  /// Throws `InputError` at once if `path` cannot be written. Empty or `-` is standard output.
  /// `flag` names it in errors. At most two files may be open at a time.
  explicit Output(const std::string& path, std::string flag = "-o");
  ~Output();
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;

  std::ostream& stream();
  [[nodiscard]] bool is_terminal() const;
  /// Whether it goes to a plain file, also through standard output.
  [[nodiscard]] bool is_file() const;
  /// Where rows may wait: beside the file, whose disk must hold them anyway, or else in `TMPDIR`.
  [[nodiscard]] std::filesystem::path spool_folder() const;
  /// Puts the file in place. Throws if anything could not be written.
  void commit();
  /// `cause` is the `errno` of the thread whose write failed.
  [[noreturn]] void fail(int cause = errno) const;

  /// Removes the unfinished files. Safe in a signal handler.
  static void discard();

 private:
  void create_draft();
  [[noreturn]] void refuse(std::string_view cause) const;

  std::string flag_, name_;
  std::size_t place_;  ///< its index among the unfinished files
  std::filesystem::path target_;
  OutputGuard guard_;
  bool in_place_ = false;  ///< a device or a pipe, which cannot be replaced
  std::ofstream file_;
};

}  // namespace ptm::cli
