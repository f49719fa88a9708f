#pragma once

#include <atomic>
#include <functional>
#include <string>

namespace ptm {

struct Progress {
  double done = 0;
  double total = 0;  ///< 0 where it is unknown
  double seconds = 0;
  std::string unit;  ///< what is counted; while nothing is, what is being done

  /// One line with the share done, the rate and the time left.
  [[nodiscard]] std::string describe() const;
};

/// A warning says that a result may mislead. A remark only informs.
enum class Severity { remark, warning };

/// Something that a command tells its user beside the result.
struct Note {
  Severity severity = Severity::remark;
  std::string text;

  /// The note as it is printed and as a result's `notes` hold it: a warning follows "warning: ".
  [[nodiscard]] std::string describe() const {
    return severity == Severity::warning ? "warning: " + text : text;
  }
};

/// How a command uses the machine and talks to its caller. Nothing here changes a result.
struct Control {
  int threads = 0;  ///< the most that compute at a time; 0 for every core that the process has
  /// Once this is true, the command throws `Interrupted` within a second.
  const std::atomic<bool>* stop = nullptr;
  /// Called every second or more often during long work, from any thread, one call at a time.
  std::function<void(const Progress&)> on_progress;
  /// Like `on_message`, but it gets each note as one line of text.
  std::function<void(const std::string&)> on_note;
  /// Called once for each distinct remark or warning, from any thread, one call at a time.
  std::function<void(const Note&)> on_message = {};
};

}  // namespace ptm
