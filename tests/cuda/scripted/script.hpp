#pragma once

// A stand-in for the CUDA runtime, which the real back end is linked against in place of NVIDIA's.
// It fails as a test tells it to, and runs nvcc's PTX of each kernel on the CPU. It is no GPU, and
// says nothing of the machine code. Like a sanitizer, it ends the process at a `ptx::Fault`.

#include <driver_types.h>

#include <functional>
#include <map>
#include <random>
#include <set>
#include <string>
#include <vector>

namespace scripted {

struct Script {
  std::vector<int> architectures{80};  ///< one for each device
  int driver = 13000;
  std::size_t memory = std::size_t{1} << 30;  ///< of each device
  /// What a call returns. The calls are named as in the runtime, but "launch" is a launch, and a
  /// kernel's name is its run, whose error shows at the next wait and then in every call.
  std::function<cudaError_t(const std::string& call, int device)> result = {};
  /// Whether this copy to the host comes out wrong.
  std::function<bool(int device, std::size_t bytes)> garbles = {};
  /// It orders blocks, warps and lanes, and splits warps.
  std::mt19937_64 random{1};

  // What has happened.
  int calls = 0, waits = 0;
  int idle_blocks = 0;  ///< over all launches, those that a device had room for
  std::size_t bytes_fetched = 0;
  std::set<int> opened = {};
  std::map<int, int> kernels_run = {};
  std::set<std::string> names_run = {};
  std::map<int, std::size_t> allocated = {};
  std::map<int, cudaError_t> sticky = {};
};

/// Change it only while no work is running.
Script& script();

/// Returns the demangled names of all kernels in the PTX.
std::vector<std::string> kernel_names();

}  // namespace scripted
