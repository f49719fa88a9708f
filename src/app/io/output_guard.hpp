#pragma once

#include <filesystem>
#include <string>

namespace ptm {

/// While it lives, no `InputFile` opens the file that an output is about to replace, by whichever
/// name. So the command ends before an input is lost, wherever in a study that was named.
class OutputGuard {
 public:
  /// `option` names the output in the error.
  OutputGuard(std::string option, std::filesystem::path path);
  ~OutputGuard();
  OutputGuard(const OutputGuard&) = delete;
  OutputGuard& operator=(const OutputGuard&) = delete;

  /// Throws `InputError` if this open file is a guarded one.
  static void check_input(int descriptor, const std::string& name);

 private:
  std::string option_;
  std::filesystem::path path_;
};

}  // namespace ptm
