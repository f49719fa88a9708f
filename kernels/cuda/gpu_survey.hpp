#pragma once

// Which GPUs there are, and what the runtime's errors mean for a user.

#include <cuda_runtime.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <string>

#include "kernels/device.hpp"

namespace ptm::kernels::on_gpu {

inline constexpr const char* after_fork =
    "CUDA cannot be used in a process that was forked after its parent used it; start workers "
    "with multiprocessing's \"spawn\" or \"forkserver\"";

inline std::string cuda_version_text(int version) {
  return std::to_string(version / 1000) + '.' + std::to_string(version % 1000 / 10);
}

/// Returns the runtime's message for an error, followed by the remedy.
inline std::string explained(cudaError_t status) {
  const std::string text =
      std::string(cudaGetErrorString(status)) + " (error " + std::to_string(status) + "); ";
  switch (status) {
    case cudaErrorMemoryAllocation:
      return text + "free some of its memory";
    case cudaErrorInitializationError:
      return text + "check the driver with nvidia-smi. Also, " + after_fork;
    case cudaErrorDevicesUnavailable:
      return text +
             "another process has it to itself, or its compute mode is prohibited; see nvidia-smi";
    case cudaErrorNoKernelImageForDevice:
    case cudaErrorUnsupportedPtxVersion:
    case cudaErrorJitCompilerNotFound:
    case cudaErrorJitCompilationDisabled:
      return text +
             "this build has no machine code for it; update the driver, or build with "
             "-DCMAKE_CUDA_ARCHITECTURES=native";
    case cudaErrorLaunchTimeout:
      return text +
             "the watchdog of a display ended a kernel; use a GPU that drives no display and is "
             "not shared";
    case cudaErrorInsufficientDriver:
      return text + "this build needs a driver for CUDA " + std::to_string(CUDART_VERSION / 1000) +
             "; update it, or build with an older toolkit";
    case cudaErrorStubLibrary:
      return text + "take the toolkit's stubs folder out of LD_LIBRARY_PATH";
    case cudaErrorSystemDriverMismatch:
      return text + "the driver was probably updated while it was loaded; restart the machine";
    default:
      return text + "check the GPU with nvidia-smi and `ptm selftest`";
  }
}

/// What CUDA_VISIBLE_DEVICES does to the `count` devices that are seen.
inline void describe_visibility(GpuSurvey& found, int count) {
  const char* variable = std::getenv("CUDA_VISIBLE_DEVICES");
  if (variable == nullptr) return;
  const std::string listed = variable;
  found.numbering = "CUDA_VISIBLE_DEVICES is \"" + listed + '"';
  // These are the usual ways to hide every GPU.
  if (listed.empty() || listed.starts_with('-') || listed == "NoDevFiles") return;
  if (std::count(listed.begin(), listed.end(), ',') < count) return;
  found.remarks.push_back(
      found.numbering + ", but CUDA shows " + std::to_string(count) + " of those: " +
      (listed.find("MIG-") != std::string::npos && count > 0
           ? "a process gets only one MIG instance of a GPU; start one rank or shard for each"
           : "it ends the list at the first name that it does not know; compare with nvidia-smi "
             "-L"));
}

/// Lists the usable GPUs without a context, so that a rank takes no memory on other ranks' GPUs.
inline GpuSurvey find_devices() {
  static const pid_t first_user = getpid();
  GpuSurvey found;
  if (getpid() != first_user) return {.problem = after_fork, .remarks = {after_fork}};
  int driver = 0, count = 0;
  static_cast<void>(cudaDriverGetVersion(&driver));
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (driver > 0)
    found.driver =
        "for CUDA " + cuda_version_text(driver) + ", runtime " + cuda_version_text(CUDART_VERSION);
  if (status != cudaSuccess) count = 0;
  if (status == cudaSuccess || status == cudaErrorNoDevice) {
    describe_visibility(found, count);
    found.problem =
        "the driver shows no GPU" + (found.numbering.empty() ? "" : ", and " + found.numbering);
  } else if (driver == 0 && status == cudaErrorInsufficientDriver) {
    found.problem = "no NVIDIA driver is loaded";
  } else {
    found.remarks.push_back(found.problem = explained(status));
  }

  constexpr int oldest_built = std::min({__CUDA_ARCH_LIST__}) / 10;
  for (int ordinal = 0; ordinal < count; ++ordinal) {
    cudaDeviceProp properties{};
    const cudaError_t query = cudaGetDeviceProperties(&properties, ordinal);
    const int architecture = 10 * properties.major + properties.minor;
    if (query == cudaSuccess && architecture >= oldest_built) {
      found.ordinals.push_back(ordinal);
      found.names.push_back(std::string(properties.name) + ", sm_" + std::to_string(architecture));
      continue;
    }
    found.problem =
        "GPU " + std::to_string(ordinal) + " is left out: " +
        (query != cudaSuccess
             ? explained(query)
             : "it is sm_" + std::to_string(architecture) + ", and this build starts at sm_" +
                   std::to_string(oldest_built) + "; CUDA Toolkit 12 builds for sm_70 and later");
    found.remarks.push_back(found.problem);
  }
  // A failed query would otherwise be reported by the next launch.
  static_cast<void>(cudaGetLastError());
  return found;
}

}  // namespace ptm::kernels::on_gpu
