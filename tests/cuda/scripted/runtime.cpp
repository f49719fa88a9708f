// The calls that nvcc's output for the back end needs, as CUDA 13 names them.

#define CUDA_API_PER_THREAD_DEFAULT_STREAM
#include <cuda_runtime_api.h>
#include <cxxabi.h>
#include <unistd.h>

#include <bit>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <mutex>
#include <utility>

#include "cuda/ptx/fault.hpp"
#include "cuda/ptx/launch.hpp"
#include "cuda/scripted/script.hpp"

namespace ptx::product {
const Module& module();
}

namespace scripted {
namespace {

constexpr int multiprocessors = 2, resident_blocks = 4;
constexpr std::size_t allocation_alignment = 256;

struct Runtime {
  std::mutex mutex;
  pid_t owner = 0;
  std::map<const void*, const ptx::Kernel*> kernels;
  std::map<int, ptx::Memory> memories;
  std::map<const void*, int> device_of_allocation;
};

/// Never destroyed, since nvcc's code calls in from the program's start to its end.
Runtime& runtime() {
  static auto* const only = new Runtime;
  return *only;
}

thread_local int current = 0;
thread_local cudaError_t last_error = cudaSuccess;
thread_local dim3 next_grid, next_block;
/// Copies to the host arrive only when their thread waits for them, so a missing wait shows.
thread_local std::vector<std::pair<void*, std::vector<char>>> copies_under_way;

/// Does `work`, and ends the process at a fault, which the product would take for a broken GPU.
template <class Work>
cudaError_t strictly(const std::string& name, Work work) {
  try {
    return work();
  } catch (const ptx::Fault& fault) {
    std::fprintf(stderr, "fault in device code: %s, in %s\n", fault.what(), name.c_str());
    std::abort();
  }
}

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
  if (status == cudaSuccess) status = strictly(name, work);
  if (status == cudaSuccess) return status;
  copies_under_way.clear();
  last_error = status;
  return status;
}

cudaError_t call(const std::string& name) {
  return call(name, current, [] { return cudaSuccess; });
}

ptx::Memory& memory_of(int device) {
  auto& memories = runtime().memories;
  if (!memories.contains(device))
    memories.emplace(device, ptx::global_memory(ptx::product::module(), device));
  return memories.at(device);
}

std::uint64_t address_of(const void* pointer) { return reinterpret_cast<std::uint64_t>(pointer); }

std::string name_of(const ptx::Kernel& kernel) {
  const std::unique_ptr<char, decltype(&std::free)> name(
      abi::__cxa_demangle(kernel.symbol.c_str(), nullptr, nullptr, nullptr), std::free);
  return name ? name.get() : kernel.symbol;
}

/// For the command. One variable seeds the orders, and the other makes every device fail in the
/// kernel with that number.
Script from_environment() {
  Script plan;
  if (const char* text = std::getenv("SCRIPTED_SEED")) plan.random.seed(std::atoi(text));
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

std::vector<std::string> kernel_names() {
  std::vector<std::string> names;
  for (const ptx::Kernel& kernel : ptx::product::module().kernels) names.push_back(name_of(kernel));
  return names;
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
  for (const ptx::Kernel& kernel : ptx::product::module().kernels) {
    if (kernel.symbol == symbol) runtime().kernels[stub] = &kernel;
  }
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

cudaError_t __cudaLaunchKernel_ptsz(const void* stub, dim3 grid, dim3 block, void** arguments) {
  return call("launch", current, [&] {
    const ptx::Kernel& kernel = *runtime().kernels.at(stub);
    if (grid.x == 0 || block.x == 0 || block.x > kernel.max_threads)
      return cudaErrorInvalidConfiguration;
    if (grid.y * grid.z * block.y * block.z != 1) return cudaErrorNotSupported;
    Script& plan = script();
    const std::string name = name_of(kernel);
    plan.sticky[current] = plan.result ? plan.result(name, current) : cudaSuccess;
    if (plan.sticky[current] != cudaSuccess) return cudaSuccess;
    ++plan.kernels_run[current];
    plan.names_run.insert(name);
    plan.idle_blocks += std::max(0, multiprocessors * resident_blocks - static_cast<int>(grid.x));
    return strictly(name, [&] {
      ptx::launch(kernel, {grid.x, block.x}, arguments, memory_of(current), plan.random);
      return cudaSuccess;
    });
  });
}

cudaError_t cudaGetLastError() { return std::exchange(last_error, cudaSuccess); }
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

cudaError_t cudaSetDeviceFlags(unsigned /*flags*/) { return call("cudaSetDeviceFlags"); }
cudaError_t cudaStreamSynchronize(cudaStream_t /*stream*/) {
  return call("cudaStreamSynchronize", current, [] {
    ++script().waits;
    for (const auto& [to, bytes] : std::exchange(copies_under_way, {}))
      std::memcpy(to, bytes.data(), bytes.size());
    return cudaSuccess;
  });
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int device) {
  *value = attribute == cudaDevAttrMultiProcessorCount ? multiprocessors : 0;
  return call("cudaDeviceGetAttribute", device, [] { return cudaSuccess; });
}

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  return call("cudaMalloc", current, [&] {
    if (script().allocated[current] + bytes > script().memory) return cudaErrorMemoryAllocation;
    script().allocated[current] += bytes;
    *memory = std::bit_cast<void*>(memory_of(current).allocate(bytes, allocation_alignment));
    runtime().device_of_allocation[*memory] = current;
    return cudaSuccess;
  });
}

cudaError_t cudaFree(void* memory) {
  return call("cudaFree", current, [&] {
    if (memory == nullptr) return cudaSuccess;
    const auto owner = runtime().device_of_allocation.extract(memory);
    if (!owner) return cudaErrorInvalidValue;
    script().allocated[owner.mapped()] -= memory_of(owner.mapped()).release(address_of(memory));
    return cudaSuccess;
  });
}

cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  return call("cudaMallocHost", current, [&] {
    *memory = ::operator new(bytes);
    return cudaSuccess;
  });
}

cudaError_t cudaFreeHost(void* memory) {
  copies_under_way.clear();
  ::operator delete(memory);
  return call("cudaFreeHost");
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t /*stream*/) {
  return call("cudaMemsetAsync", current, [&] {
    const std::vector<std::uint8_t> filling(bytes, value);
    memory_of(current).copy_in(address_of(memory), filling.data(), bytes);
    return cudaSuccess;
  });
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t /*stream*/) {
  return call("cudaMemcpyAsync", current, [&] {
    if (kind == cudaMemcpyHostToDevice) {
      memory_of(current).copy_in(address_of(to), from, bytes);
      return cudaSuccess;
    }
    if (kind != cudaMemcpyDeviceToHost) return cudaErrorNotSupported;
    std::vector<char>& fetched = copies_under_way.emplace_back(to, bytes).second;
    memory_of(current).copy_out(fetched.data(), address_of(from), bytes);
    if (script().garbles && script().garbles(current, bytes)) fetched.front() ^= 1;
    script().bytes_fetched += bytes;
    return cudaSuccess;
  });
}

}  // extern "C"
