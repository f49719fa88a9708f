#pragma once

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "support/helpers.hpp"

namespace ptm::test {

struct Finished {
  int status;  ///< the exit status, or 128 plus the signal
  std::string out, err;
};

/// A shell command that runs in a scratch folder, with `ptm` on its path.
class Process {
 public:
  Process(const Scratch& scratch, const std::string& command) {
    const std::string script = fmt::format(
        "cd '{}'; PATH='{}':$PATH; exec >'{}' 2>'{}' </dev/null; {}", scratch.path().string(),
        std::filesystem::path(PTM_PROGRAM).parent_path().string(), (logs_.path() / "out").string(),
        (logs_.path() / "err").string(), command);
    id_ = fork();
    if (id_ != 0) return;
    std::signal(SIGINT, SIG_DFL);
    execlp("bash", "bash", "-c", script.c_str(), nullptr);
    _exit(127);
  }

  void signal(int number) const { kill(id_, number); }

  Finished finish() {
    int status = 0;
    waitpid(id_, &status, 0);
    return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
            file_contents(logs_.path() / "out"), errors()};
  }

  [[nodiscard]] std::string errors() const { return file_contents(logs_.path() / "err"); }

 private:
  Scratch logs_;
  pid_t id_;
};

/// Polls for up to two minutes.
template <class Condition>
bool eventually(Condition condition) {
  for (int attempt = 0; attempt < 6000; ++attempt) {
    if (condition()) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  return false;
}

class Command : public testing::Test {
 protected:
  void SetUp() override {
    scratch.write("study.toml", std::string(noisy_bell) + "sampling.runs = 1000\n");
  }
  Finished shell(const std::string& command) { return Process(scratch, command).finish(); }

  Scratch scratch;
};

}  // namespace ptm::test
