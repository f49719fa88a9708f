#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "kernels/row_slice.hpp"

namespace ptm::kernels {

/// What any call on a GPU may throw. The message has the cause and the remedy.
struct DeviceFault : std::runtime_error {
  enum class Kind { failure, out_of_memory, disagreement };

  DeviceFault(int gpu, const std::string& problem, Kind cause)
      : std::runtime_error("GPU " + std::to_string(gpu) + ": " + problem),
        ordinal(gpu),
        kind(cause) {}

  int ordinal;
  Kind kind;
};

/// Where runs are drawn: a CPU core, or a stream on a GPU. One thread uses one object at a time.
/// Every device gives the same numbers.
class Device {
 public:
  virtual ~Device() = default;

  /// Returns the GPU's ordinal, or nothing for the CPU.
  [[nodiscard]] virtual std::optional<int> gpu() const { return {}; }
  /// Frees the device's memory and uses less from now on. Returns false if that is too little.
  virtual bool shrink() { return false; }

  /// Begins to draw and reduce the slices, which must last until `finish`. Meanwhile a GPU leaves
  /// the thread free for other work. `pause` is called between long steps, and may throw.
  virtual void start(std::span<const RowSlice> slices, const std::function<void()>& pause) = 0;
  /// Waits for the slices, and gives the result of each.
  virtual std::vector<SliceResult> finish() = 0;
  std::vector<SliceResult> run(
      std::span<const RowSlice> slices, const std::function<void()>& pause = [] {}) {
    start(slices, pause);
    return finish();
  }

  /// Makes `plan` the table for `draw_patterns`. Its arrays must outlive those calls.
  virtual void load_patterns(const PatternPlan& plan) = 0;
  /// Draws the runs' patterns from `first` on. `first` and the size are multiples of `group_runs`.
  virtual void draw_patterns(std::uint64_t first, std::span<std::uint32_t> patterns) = 0;
};

/// The SIMD targets that are built in and that this processor runs, best first.
std::vector<std::string> cpu_targets();
std::vector<std::string> built_cpu_targets();
/// `target` is one of `cpu_targets()`.
std::unique_ptr<Device> open_cpu(const std::string& target);

/// The GPUs that can run the kernels, or why there are none.
struct GpuSurvey {
  std::vector<int> ordinals = {};
  std::vector<std::string> names = {};
  std::string problem = {};
  std::string driver = {};
  std::string numbering = {};  ///< what the environment says of the ordinals, if anything
  /// Each remark tells why a GPU that the user may expect is left out, and the remedy.
  std::vector<std::string> remarks = {};
};

// The same source is compiled into both of these namespaces, where the build includes them.
namespace on_gpu {
GpuSurvey survey();
std::unique_ptr<Device> open(int ordinal);
}  // namespace on_gpu

namespace on_host {
/// What this thread has launched, for tests. Idle blocks are those that device 0 had room for.
struct LaunchLog {
  std::int64_t launches = 0, idle_blocks = 0;
};
inline thread_local LaunchLog launch_log;

GpuSurvey survey();
std::unique_ptr<Device> open(int ordinal);
}  // namespace on_host

}  // namespace ptm::kernels
