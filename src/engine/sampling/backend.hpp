#pragma once

#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "engine/sampling/device_lease.hpp"
#include "ptm/backend.hpp"
#include "ptm/sample.hpp"

namespace ptm {

/// The back ends that this build has, whether or not the machine can run them.
std::vector<std::string> built_backends();

/// The devices of `cuda` or `cuda-host`, or why there are none.
kernels::GpuSurvey survey_backend(const std::string& name);

/// A back end that is known to be available. One that was named fails with its first faulty device.
/// `auto` starts as the CPU, takes GPUs only for work that is worth it, and goes on without those
/// that fail.
class Backend {
 public:
  /// Throws `ArgumentError` with the cause. A rank of a cluster keeps the one device that its
  /// `place_on_node` gives it.
  explicit Backend(const BackendOptions& options, std::optional<int> place_on_node = {});

  /// Lets `auto` take the GPUs that work. `cost` is what the kernels of this process will do, in
  /// the units of `repetition_cost`, for so many rows.
  void expect_work(double cost, double rows = 1);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const std::string& simd() const { return simd_; }
  [[nodiscard]] const std::vector<int>& devices() const { return devices_; }
  /// Returns the devices that were given up during the work.
  [[nodiscard]] std::vector<int> lost_devices() const;
  /// Returns how many workers to start. Each GPU has one, which prepares its rows on all free
  /// threads. Under `auto`, further workers draw on the CPU.
  [[nodiscard]] int workers(int threads) const;
  /// Opens a worker's device. Throws `DeviceFault`.
  [[nodiscard]] std::unique_ptr<kernels::Device> open(int worker) const;
  /// The returned source refers to this object, and must not outlive it.
  [[nodiscard]] DeviceSource source() const;
  /// Notes if the method leaves the devices idle.
  void note_if_idle(Method method) const;

 private:
  struct Losses {
    std::mutex mutex;
    std::set<int> ordinals;
  };

  void choose_cpu(const BackendOptions& options);
  void choose_devices(const BackendOptions& options, const kernels::GpuSurvey& survey);
  /// Keeps this process's share of the devices, and of that those which pass a probe.
  void probe_devices();
  void give_up(const kernels::DeviceFault& fault) const;

  std::string name_, simd_;
  bool automatic_ = false;
  bool idle_ = false;  ///< whether the host does all the work
  std::optional<int> place_on_node_;
  std::vector<int> devices_;
  std::shared_ptr<Losses> losses_ = std::make_shared<Losses>();
};

}  // namespace ptm
