#pragma once

#include <functional>
#include <memory>

#include "kernels/device.hpp"

namespace ptm {

/// Where workers get their devices, and report those that fail. Thread-safe.
struct DeviceSource {
  std::function<std::unique_ptr<kernels::Device>(int worker)> open;
  /// Reports a faulty device. It throws, unless `open` will give the worker another one.
  std::function<void(const kernels::DeviceFault&)> give_up = [](const kernels::DeviceFault& fault) {
    throw fault;
  };
  /// Whether some worker has given up this GPU.
  std::function<bool(int ordinal)> lost = [](int) { return false; };
};

/// One worker's device. It is opened on first use, and replaced when it fails.
class DeviceLease {
 public:
  DeviceLease(DeviceSource source, int worker) : source_(std::move(source)), worker_(worker) {}

  /// Repeats `work` until no device fails in it. `fresh` says that the device holds nothing of
  /// earlier calls, and has not been checked.
  void use(const std::function<void(kernels::Device&, bool fresh)>& work);

  /// Whether the worker's device is a GPU. It is opened for that.
  [[nodiscard]] bool on_gpu() {
    if (!device_) use([](kernels::Device&, bool) {});
    return device_->gpu().has_value();
  }

 private:
  DeviceSource source_;
  int worker_;
  std::unique_ptr<kernels::Device> device_;
};

/// Opens the CPU with its best SIMD target, as the reference that GPUs are checked against.
std::unique_ptr<kernels::Device> reference_device();

/// Throws `DeviceFault` unless what the GPU drew is the `same` as the reference's.
void expect_agreement(const kernels::Device& gpu, bool same);

/// Tests a GPU with a tiny launch. Throws `DeviceFault` if that fails or disagrees with the CPU.
void probe(kernels::Device& gpu);

}  // namespace ptm
