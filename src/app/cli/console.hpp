#pragma once

#include <chrono>
#include <string>

#include "ptm/control.hpp"

namespace ptm::cli {

/// Progress and notes on standard error, and the signals that stop a command.
class Console {
 public:
  /// `saves` allows more time after a signal, for a store to be written.
  Console(bool quiet, bool saves);
  ~Console() { clear(); }
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  [[nodiscard]] Control control(int threads);
  void tell(const Note& note);
  void remark(const std::string& text) { tell({Severity::remark, text}); }
  /// Takes the progress line off a terminal.
  void clear();
  /// From here on a signal ends the program at once: there is nothing left to save.
  static void stop_at_once();

 private:
  void show(const Progress& progress);

  bool quiet_, terminal_;
  bool line_open_ = false;
  std::chrono::steady_clock::time_point next_line_;
};

}  // namespace ptm::cli
