#pragma once

// A stand-in for the CUDA runtime, which the real back end is linked against in place of NVIDIA's.
// It fails as a test tells it to, and runs the kernels' bodies on the CPU. This tests our handling
// of errors. It is no GPU, and says nothing of the machine code.

#include <driver_types.h>

#include <functional>
#include <map>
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

  // What has happened.
  int calls = 0;
  std::set<int> opened = {};
  std::map<int, int> kernels_run = {};
  std::map<int, std::size_t> allocated = {};
  std::map<int, cudaError_t> sticky = {};
};

/// Change it only while no work is running.
Script& script();

/// Runs the kernel with this demangled name over a grid. False if there is no such kernel.
bool run_kernel(const std::string& name, unsigned blocks, unsigned threads, void** arguments);

}  // namespace scripted
