#pragma once

#include "kernels/cpu/target.hpp"
#include "kernels/device.hpp"

namespace ptm::kernels {

/// The device that runs a target's kernels on the calling thread.
class CpuDevice : public Device {
 public:
  explicit CpuDevice(const CpuTarget& target) : target_(target) {}

  void start(std::span<const RowSlice> slices, const std::function<void()>& pause) override;
  std::vector<SliceResult> finish() override { return std::move(results_); }
  void load_patterns(const PatternPlan& plan) override { patterns_ = plan; }
  void draw_patterns(std::uint64_t first, std::span<std::uint32_t> patterns) override;

 private:
  SliceResult result_of(const RowSlice& slice, const std::function<void()>& pause);
  /// `done` counts the slice's repetitions before the batch.
  void take_step(const Step& step, int rows, std::uint64_t done, Batch& batch);

  const CpuTarget& target_;
  std::vector<SliceResult> results_;
  std::vector<std::uint64_t> tallies_;
  std::vector<double> beyond_;
  std::vector<std::uint32_t> sites_;
  PatternPlan patterns_{};
};

}  // namespace ptm::kernels
