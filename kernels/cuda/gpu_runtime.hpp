#pragma once

// The CUDA runtime, as device.cu needs it. host_runtime.hpp takes its place in `cuda-host`.
//
// Everything goes to the calling thread's own default stream (nvcc --default-stream per-thread,
// which Thrust follows), so a thread's work is in order and threads overlap on one GPU.

#include <cuda_runtime.h>
#include <thrust/system_error.h>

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
/// A batch takes 32 MB, and gives each thread of a large GPU ten or more repetitions.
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

template <class Body>
__global__ void __launch_bounds__(block_threads, resident_blocks* registers_of<void> /
                                                     registers_of<Body>) run_body(const Body body) {
  body(std::uint64_t{blockIdx.x} * block_threads + threadIdx.x,
       std::uint64_t{gridDim.x} * block_threads);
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

inline void* allocate(std::size_t bytes) {
  void* memory = nullptr;
  check(cudaMalloc(&memory, bytes), "allocate memory");
  return memory;
}

/// After a fault every call fails, this one too, and the memory goes with the process.
inline void release(void* memory) noexcept {
  if (cudaFree(memory) != cudaSuccess) static_cast<void>(cudaGetLastError());
}

inline void set_zero(void* memory, std::size_t bytes) {
  check(cudaMemsetAsync(memory, 0, bytes, cudaStreamPerThread), "clear memory");
}

/// Copies and waits, so that the host's memory can be used at once.
inline void copy(void* to, const void* from, std::size_t bytes, bool to_device) {
  check(
      cudaMemcpyAsync(to, from, bytes, to_device ? cudaMemcpyHostToDevice : cudaMemcpyDeviceToHost,
                      cudaStreamPerThread),
      "copy memory");
  check(cudaStreamSynchronize(cudaStreamPerThread), "copy memory");
}

template <class Body>
void launch(int blocks, const Body& body) {
  run_body<<<blocks, block_threads>>>(body);
  check(cudaGetLastError(), "launch a kernel");
  check(cudaStreamSynchronize(cudaStreamPerThread), "run a kernel");
}

/// Runs `work`, and turns an error of Thrust into a `DeviceFault`.
template <class Work>
auto with_thrust(Work work) {
  try {
    return work();
  } catch (const thrust::system_error& error) {
    check(static_cast<cudaError_t>(error.code().value()), "add up the totals");
    throw;
  }
}

}  // namespace ptm::kernels::on_gpu
