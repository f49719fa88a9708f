// The calls that nvcc's output for the back end needs, as CUDA 13 names them.

#define CUDA_API_PER_THREAD_DEFAULT_STREAM
#include <cuda_runtime_api.h>
#include <cxxabi.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <mutex>
#include <utility>

#include "cuda/scripted/script.hpp"

namespace scripted {
namespace {

constexpr int multiprocessors = 2;

struct Allocation {
  int device;
  std::size_t bytes;
};

struct Runtime {
  std::mutex mutex;
  pid_t owner = 0;
  std::map<const void*, std::string> kernels;
  std::map<const char*, Allocation, std::greater<>> memory;
};

/// Never destroyed, since nvcc's code calls in from the program's start to its end.
Runtime& runtime() {
  static auto* const only = new Runtime;
  return *only;
}

thread_local int current = 0;
thread_local cudaError_t last_error = cudaSuccess;
thread_local dim3 next_grid, next_block;

/// Does `work` unless the script or an earlier fault makes the call fail.
template <class Work>
cudaError_t call(const std::string& name, int device, Work work) {
  const std::lock_guard lock(runtime().mutex);
  Script& plan = script();
  ++plan.calls;
  if (runtime().owner == 0) runtime().owner = getpid();
  cudaError_t status =
      runtime().owner != getpid() ? cudaErrorInitializationError : plan.sticky[device];
  if (status == cudaSuccess && plan.result) status = plan.result(name, device);
  if (status == cudaSuccess) status = work();
  if (status != cudaSuccess) last_error = status;
  return status;
}

cudaError_t call(const std::string& name) {
  return call(name, current, [] { return cudaSuccess; });
}

bool on_current_device(const void* start, std::size_t bytes) {
  const auto* first = static_cast<const char*>(start);
  const auto found = runtime().memory.lower_bound(first);
  return found != runtime().memory.end() && found->second.device == current &&
         first + bytes <= found->first + found->second.bytes;
}

/// For the command: every device fails in the kernel with this number.
Script from_environment() {
  Script plan;
  if (const char* text = std::getenv("SCRIPTED_FAULT_AT")) {
    plan.result = [at = std::atoi(text)](const std::string& name, int device) {
      return name.find("run_body") != std::string::npos && script().kernels_run[device] >= at
                 ? cudaErrorIllegalAddress
                 : cudaSuccess;
    };
  }
  return plan;
}

}  // namespace

Script& script() {
  static Script only = from_environment();
  return only;
}

}  // namespace scripted

using namespace scripted;

extern "C" {

void** __cudaRegisterFatBinary(void* /*binary*/) {
  static void* handle = nullptr;
  return &handle;
}
void __cudaRegisterFatBinaryEnd(void** /*handle*/) {}
void __cudaUnregisterFatBinary(void** /*handle*/) {}
void __cudaRegisterVar(void** /*handle*/, char* /*variable*/) {}

void __cudaRegisterFunction(void** /*handle*/, const char* stub, char* /*function*/,
                            const char* symbol) {
  const std::unique_ptr<char, decltype(&std::free)> name(
      abi::__cxa_demangle(symbol, nullptr, nullptr, nullptr), std::free);
  runtime().kernels[stub] = name ? name.get() : symbol;
}

unsigned __cudaPushCallConfiguration(dim3 grid, dim3 block) {
  next_grid = grid;
  next_block = block;
  return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3* grid, dim3* block, std::size_t* shared, void* stream) {
  *grid = next_grid;
  *block = next_block;
  *shared = 0;
  *static_cast<cudaStream_t*>(stream) = nullptr;
  return cudaSuccess;
}

cudaError_t __cudaGetKernel(const void** kernel, const void* stub) {
  *kernel = stub;
  return cudaSuccess;
}

cudaError_t __cudaLaunchKernel_ptsz(const void* kernel, dim3 grid, dim3 block, void** arguments) {
  return call("launch", current, [&] {
    if (grid.x == 0 || block.x == 0 || block.x > 1024) return cudaErrorInvalidConfiguration;
    Script& plan = script();
    const std::string& name = runtime().kernels.at(kernel);
    plan.sticky[current] = plan.result ? plan.result(name, current) : cudaSuccess;
    if (plan.sticky[current] != cudaSuccess) return cudaSuccess;
    ++plan.kernels_run[current];
    return run_kernel(name, grid.x, block.x, arguments) ? cudaSuccess
                                                        : cudaErrorInvalidDeviceFunction;
  });
}

cudaError_t cudaGetLastError() { return std::exchange(last_error, cudaSuccess); }
cudaError_t cudaPeekAtLastError() { return last_error; }
const char* cudaGetErrorName(cudaError_t /*error*/) { return "cudaErrorScripted"; }
const char* cudaGetErrorString(cudaError_t /*error*/) { return "a scripted error"; }

cudaError_t cudaDriverGetVersion(int* version) {
  *version = script().driver;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  return call("cudaGetDeviceCount", -1, [&] {
    if (script().driver / 1000 < CUDART_VERSION / 1000) return cudaErrorInsufficientDriver;
    *count = static_cast<int>(script().architectures.size());
    return *count > 0 ? cudaSuccess : cudaErrorNoDevice;
  });
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  return call("cudaGetDeviceProperties", -1, [&] {
    std::snprintf(properties->name, sizeof properties->name, "scripted stand-in");
    properties->major = script().architectures.at(device) / 10;
    properties->minor = script().architectures.at(device) % 10;
    return cudaSuccess;
  });
}

cudaError_t cudaSetDevice(int device) {
  return call("cudaSetDevice", device, [&] {
    if (device < 0 || device >= std::ssize(script().architectures)) return cudaErrorInvalidDevice;
    script().opened.insert(current = device);
    return cudaSuccess;
  });
}

cudaError_t cudaGetDevice(int* device) {
  *device = current;
  return call("cudaGetDevice");
}

cudaError_t cudaSetDeviceFlags(unsigned /*flags*/) { return call("cudaSetDeviceFlags"); }
cudaError_t cudaStreamSynchronize(cudaStream_t /*stream*/) { return call("cudaStreamSynchronize"); }

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int device) {
  *value = attribute == cudaDevAttrMultiProcessorCount ? multiprocessors : 0;
  return call("cudaDeviceGetAttribute", device, [] { return cudaSuccess; });
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* /*kernel*/) {
  *attributes = {};
  attributes->ptxVersion = attributes->binaryVersion = 75;
  return call("cudaFuncGetAttributes");
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* blocks,
                                                                   const void* /*kernel*/,
                                                                   int /*threads*/,
                                                                   std::size_t /*shared*/,
                                                                   unsigned /*flags*/) {
  *blocks = 1;
  return call("cudaOccupancyMaxActiveBlocksPerMultiprocessor");
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  return call("cudaMalloc", current, [&] {
    if (script().allocated[current] + bytes > script().memory) return cudaErrorMemoryAllocation;
    script().allocated[current] += bytes;
    // A GPU's fresh memory holds anything.
    *memory = std::memset(std::aligned_alloc(256, bytes / 256 * 256 + 256), 0xA5, bytes);
    runtime().memory[static_cast<char*>(*memory)] = {current, bytes};
    return cudaSuccess;
  });
}

cudaError_t cudaFree(void* memory) {
  return call("cudaFree", current, [&] {
    if (memory == nullptr) return cudaSuccess;
    const auto node = runtime().memory.extract(static_cast<char*>(memory));
    if (!node) return cudaErrorInvalidValue;
    script().allocated[node.mapped().device] -= node.mapped().bytes;
    std::free(memory);
    return cudaSuccess;
  });
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t /*stream*/) {
  return call("cudaMemsetAsync", current, [&] {
    if (!on_current_device(memory, bytes)) return cudaErrorInvalidValue;
    std::memset(memory, value, bytes);
    return cudaSuccess;
  });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t /*stream*/) {
  return call("cudaMemcpyAsync", current, [&] {
    const bool to_host = kind == cudaMemcpyDeviceToHost;
    if (!on_current_device(to_host ? from : to, bytes)) return cudaErrorInvalidValue;
    std::memcpy(to, from, bytes);
    if (to_host && script().garbles && script().garbles(current, bytes))
      *static_cast<char*>(to) ^= 1;
    return cudaSuccess;
  });
}

}  // extern "C"
