#pragma once

#include <optional>
#include <string>

namespace ptm {

/// The processes that share one `run`. The `ptm` command implements this with MPI; the library
/// needs none. Calls come from any thread, one at a time.
class Cluster {
 public:
  struct Message {
    int from;
    std::string text;
  };

  virtual ~Cluster() = default;

  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int size() const = 0;
  /// This process's number among those on its machine, which picks its GPU.
  [[nodiscard]] virtual int place_on_node() const = 0;

  virtual void send(int to, const std::string& text) = 0;
  /// The next message, if one has come. It does not wait.
  virtual std::optional<Message> poll() = 0;
};

}  // namespace ptm
