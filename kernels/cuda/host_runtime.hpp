#pragma once

// What takes the place of gpu_runtime.hpp in `cuda-host`: device.cu with grids that run thread by
// thread. It tests indexing, batching, transfers and reductions.

#include <algorithm>
#include <cstring>

#include "kernels/device.hpp"

#define PTM_CUDA_NAMESPACE on_host

namespace ptm::kernels::on_host {

inline constexpr int block_threads = 256;
/// These limits are small, so that tests of modest size take several launches.
inline constexpr std::uint64_t launch_runs = std::uint64_t{1} << 18;
inline constexpr std::uint64_t batch_tallies = std::uint64_t{1} << 14;

inline void start(int /*ordinal*/) {}
inline void select(int /*ordinal*/) {}
inline void select_quietly(int /*ordinal*/) noexcept {}

/// The devices differ in size, as those of a workstation may.
inline int full_grid(int ordinal) { return 3 + ordinal; }

enum class Place { device, host };
inline void* allocate(std::size_t bytes, Place /*place*/) { return ::operator new(bytes); }
inline void release(void* memory, Place /*place*/) noexcept { ::operator delete(memory); }
inline void set_zero(void* memory, std::size_t bytes) { std::memset(memory, 0, bytes); }
inline void copy(void* to, const void* from, std::size_t bytes, bool /*to_device*/) {
  std::memcpy(to, from, bytes);
}

inline void wait() {}

template <class Body>
void launch(int blocks, const Body& body) {
  ++launch_log.launches;
  launch_log.idle_blocks += full_grid(0) - std::min(blocks, full_grid(0));
  for (std::uint32_t thread = blocks * block_threads; thread-- > 0;) body(thread);
}

inline GpuSurvey find_devices() {
  return {{0, 1, 2, 3}, std::vector<std::string>(4, "emulated on the CPU"), ""};
}

}  // namespace ptm::kernels::on_host
