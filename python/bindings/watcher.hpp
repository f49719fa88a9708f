#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/string.h>

#include <future>
#include <mutex>

#include "ptm/control.hpp"

namespace ptm::python {

namespace nb = nanobind;

/// What Python passes in place of a `Control`. Its functions are called on Python's own thread.
struct Watcher {
  int threads = 0;
  std::function<void(std::string)> on_progress;  ///< It gets the progress as one line of text.
  std::function<void(Note)> on_message;
};

/// Runs `work` on a thread of its own. This one waits without the GIL, and wakes to pass on
/// messages and to see Ctrl-C, which Python delivers only here.
template <class Work>
auto watched(const Watcher& watcher, Work work) {
  std::atomic<bool> stop = false;
  std::mutex mutex;
  std::string progress;
  std::vector<Note> notes;
  Control control{.threads = watcher.threads, .stop = &stop};
  control.on_progress = [&](const Progress& state) {
    const std::lock_guard lock(mutex);
    progress = state.describe();
  };
  control.on_message = [&](const Note& note) {
    const std::lock_guard lock(mutex);
    notes.push_back(note);
  };
  auto result = std::async(std::launch::async, [&] { return work(control); });
  try {
    for (bool done = false; !done;) {
      std::string line;
      std::vector<Note> told;
      {
        const nb::gil_scoped_release released;
        done = result.wait_for(std::chrono::milliseconds(50)) == std::future_status::ready;
        const std::lock_guard lock(mutex);
        line.swap(progress);
        told.swap(notes);
      }
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      for (const Note& note : told) watcher.on_message(note);
      if (!line.empty()) watcher.on_progress(line);
    }
  } catch (...) {
    stop = true;
    const nb::gil_scoped_release released;
    result.wait();
    throw;
  }
  return result.get();
}

}  // namespace ptm::python
