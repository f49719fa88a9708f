#include "engine/sampling/device_lease.hpp"

namespace ptm {

void DeviceLease::use(const std::function<void(kernels::Device&, bool)>& work) {
  if (const auto gpu = device_ ? device_->gpu() : std::nullopt; gpu && source_.lost(*gpu))
    device_.reset();
  for (bool fresh = !device_;; fresh = true) {
    try {
      if (!device_) device_ = source_.open(worker_);
      return work(*device_, fresh);
    } catch (const kernels::DeviceFault& fault) {
      if (fault.kind == kernels::DeviceFault::Kind::out_of_memory && device_ && device_->shrink())
        continue;
      device_.reset();
      source_.give_up(fault);
    }
  }
}

std::unique_ptr<kernels::Device> reference_device() {
  return kernels::open_cpu(kernels::cpu_targets().front());
}

void expect_agreement(const kernels::Device& gpu, bool same) {
  if (same) return;
  throw kernels::DeviceFault(gpu.gpu().value_or(0),
                             "it gives other numbers than the CPU for the same work; please report "
                             "that, with the output of `ptm selftest`",
                             kernels::DeviceFault::Kind::disagreement);
}

void probe(kernels::Device& gpu) {
  const auto tallies_on = [](kernels::Device& device) {
    constexpr std::uint64_t repetitions = 8, runs = 1000, about_a_third = 0x55'5555'5555;
    const kernels::RowSlice slice{
        0,
        repetitions,
        1,
        {kernels::RunsStep<kernels::ThresholdPlan>{
            kernels::ThresholdPlan::up_to({}, about_a_third), {runs, 0, runs}, 0}}};
    return device.run({&slice, 1}).front().tallies;
  };
  expect_agreement(gpu, tallies_on(gpu) == tallies_on(*reference_device()));
}

}  // namespace ptm
