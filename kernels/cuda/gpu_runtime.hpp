#pragma once

// The CUDA runtime, as device.cu needs it. host_runtime.hpp takes its place in `cuda-host`.
//
// Everything goes to the calling thread's own default stream (nvcc --default-stream per-thread), so
// a thread's work is in order and threads overlap on one GPU.

#include <cuda_runtime.h>

#include "kernels/cuda/bodies.hpp"
#include "kernels/cuda/gpu_survey.hpp"

#ifndef CUDA_API_PER_THREAD_DEFAULT_STREAM
#error "compile with --default-stream per-thread"
#endif

#define PTM_CUDA_NAMESPACE on_gpu

namespace ptm::kernels::on_gpu {

inline constexpr int block_threads = 256;
/// With this many blocks on a multiprocessor, the compiler may use 64 registers a thread.
inline constexpr int resident_blocks = 4;
/// A launch of this many runs of one photon takes milliseconds, far from a desktop's watchdog.
inline constexpr std::uint64_t launch_runs = std::uint64_t{1} << 28;
/// A round takes at least 32 MB, and gives each thread of a large GPU ten or more repetitions.
inline constexpr std::uint64_t batch_tallies = std::uint64_t{1} << 22;

inline thread_local int selected = 0;

inline void check(cudaError_t status, const char* action) {
  if (status == cudaSuccess) return;
  // The thread's next launch would report it again.
  static_cast<void>(cudaGetLastError());
  throw DeviceFault(selected, std::string("CUDA could not ") + action + ": " + explained(status),
                    status == cudaErrorMemoryAllocation ? DeviceFault::Kind::out_of_memory
                                                        : DeviceFault::Kind::failure);
}

template <class Work>
__global__ void __launch_bounds__(block_threads,
                                  resident_blocks* registers_of<void> / registers_of<Work>)
    run_body(const Body<Work> body) {
  body(blockIdx.x * block_threads + threadIdx.x);
}

/// The current device is a property of the host thread, so every entry point selects it. The first
/// call in a process makes the context, and fails if the device is taken or prohibited.
inline void select(int ordinal) {
  selected = ordinal;
  check(cudaSetDevice(ordinal), "open it");
}

/// Opens a GPU so that a waiting thread sleeps. By default it would spin, and waste a core.
inline void start(int ordinal) {
  select(ordinal);
  // A failure costs only time.
  if (cudaSetDeviceFlags(cudaDeviceScheduleBlockingSync) != cudaSuccess)
    static_cast<void>(cudaGetLastError());
}

inline void select_quietly(int ordinal) noexcept {
  if (cudaSetDevice(ordinal) != cudaSuccess) static_cast<void>(cudaGetLastError());
}

/// Returns the number of blocks that fill a GPU, or a MIG instance of one.
inline int full_grid(int ordinal) {
  int multiprocessors = 0;
  check(cudaDeviceGetAttribute(&multiprocessors, cudaDevAttrMultiProcessorCount, ordinal),
        "query it");
  return multiprocessors * resident_blocks;
}

enum class Place { device, host };

inline void* allocate(std::size_t bytes, Place place) {
  void* memory = nullptr;
  check(place == Place::host ? cudaMallocHost(&memory, bytes) : cudaMalloc(&memory, bytes),
        "allocate memory");
  return memory;
}

/// Both calls wait for the device. After a fault every call fails, these too, and the memory goes
/// with the process.
inline void release(void* memory, Place place) noexcept {
  if ((place == Place::host ? cudaFreeHost(memory) : cudaFree(memory)) != cudaSuccess)
    static_cast<void>(cudaGetLastError());
}

inline void set_zero(void* memory, std::size_t bytes) {
  check(cudaMemsetAsync(memory, 0, bytes, cudaStreamPerThread), "clear memory");
}

/// The host's memory must stay as it is until the next `wait`.
inline void copy(void* to, const void* from, std::size_t bytes, bool to_device) {
  check(
      cudaMemcpyAsync(to, from, bytes, to_device ? cudaMemcpyHostToDevice : cudaMemcpyDeviceToHost,
                      cudaStreamPerThread),
      "copy memory");
}

template <class Work>
void launch(int blocks, const Body<Work>& body) {
  run_body<<<blocks, block_threads>>>(body);
  check(cudaGetLastError(), "launch a kernel");
}

/// A fault within a kernel shows here.
inline void wait() { check(cudaStreamSynchronize(cudaStreamPerThread), "run a kernel"); }

}  // namespace ptm::kernels::on_gpu
