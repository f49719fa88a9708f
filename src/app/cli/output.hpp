#pragma once

#include <filesystem>
#include <fstream>
#include <string>

namespace ptm::cli {

/// Standard output, or a file that appears whole or not at all.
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
  /// Puts the file in place. Throws if anything could not be written.
  void commit();
  [[noreturn]] void fail() const;

  /// Removes the unfinished files. Safe in a signal handler.
  static void discard();

 private:
  void create_draft();
  [[noreturn]] void refuse(std::string_view cause) const;

  std::string flag_, name_;
  std::size_t place_;  ///< its index among the unfinished files
  std::filesystem::path target_;
  bool in_place_ = false;  ///< a device or a pipe, which cannot be replaced
  std::ofstream file_;
};

}  // namespace ptm::cli
