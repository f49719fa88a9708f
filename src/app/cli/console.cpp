#include "app/cli/console.hpp"

#include <sys/time.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdio>
#include <string_view>

#include "app/cli/output.hpp"

namespace ptm::cli {
namespace {

using namespace std::chrono_literals;

std::atomic<bool> stop_requested = false;
/// How long a command has to wind up before it is ended. Some library calls cannot be interrupted.
std::atomic<long> grace_microseconds = 0;

extern "C" void leave_now(int /*signal*/) {
  constexpr std::string_view message = "\nptm: interrupted\n";
  Output::discard();
  [[maybe_unused]] const auto written = ::write(STDERR_FILENO, message.data(), message.size());
  _exit(130);
}

extern "C" void request_stop(int signal) {
  const long grace = grace_microseconds;
  if (grace == 0) leave_now(signal);
  if (stop_requested.exchange(true)) return;
  const itimerval timer{{0, 0}, {grace / 1'000'000, grace % 1'000'000}};
  setitimer(ITIMER_REAL, &timer, nullptr);  // NOLINT(bugprone-signal-handler): a plain system call
}

void on_signal(int signal, void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  sigaction(signal, &action, nullptr);
}

extern "C" void discard_and_die(int signal) {
  Output::discard();
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

/// Leaves a signal alone that is ignored, as under `nohup`, or that MPI handles.
void on_deadly_signal(int signal, void (*handler)(int)) {
  struct sigaction before {};
  if (sigaction(signal, nullptr, &before) == 0 && before.sa_handler == SIG_DFL)
    on_signal(signal, handler);
}

}  // namespace

Console::Console(bool quiet, bool saves)
    : quiet_(quiet),
      terminal_(isatty(STDERR_FILENO) != 0),
      next_line_(std::chrono::steady_clock::now() + (terminal_ ? 500ms : 2s)) {
  grace_microseconds = saves ? 900'000 : 500'000;
  on_signal(SIGINT, request_stop);
  on_signal(SIGTERM, request_stop);
  for (const int signal : {SIGHUP, SIGXCPU}) on_deadly_signal(signal, request_stop);
  for (const int signal : {SIGPIPE, SIGQUIT, SIGUSR1, SIGUSR2})
    on_deadly_signal(signal, discard_and_die);
  on_signal(SIGALRM, leave_now);
  // A file past its size limit is then a failed write, which can be reported.
  on_signal(SIGXFSZ, SIG_IGN);
}

void Console::stop_at_once() {
  grace_microseconds = 0;
  if (stop_requested) leave_now(SIGINT);
}

Control Console::control(int threads) {
  Control control{threads, &stop_requested};
  if (!quiet_) control.on_progress = [this](const Progress& progress) { show(progress); };
  control.on_message = [this](const Note& note) { tell(note); };
  return control;
}

void Console::tell(const Note& note) {
  if (quiet_ && note.severity != Severity::warning) return;
  clear();
  std::fprintf(stderr, "ptm: %s\n", note.describe().c_str());
}

void Console::clear() {
  if (line_open_) std::fputs("\r\x1b[K", stderr);
  line_open_ = false;
}

void Console::show(const Progress& progress) {
  const auto now = std::chrono::steady_clock::now();
  if (now < next_line_) return;
  // A log gets lines that grow rarer as the job grows older.
  if (!terminal_)
    next_line_ =
        now + std::chrono::seconds(static_cast<long>(std::min(600.0, 2 + progress.seconds / 4)));
  std::fprintf(stderr, terminal_ ? "\rptm: %s\x1b[K" : "ptm: %s\n", progress.describe().c_str());
  line_open_ = terminal_;
}

}  // namespace ptm::cli
