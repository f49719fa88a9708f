#pragma once

#include "kernels/cpu/target.hpp"
#include "kernels/device.hpp"

namespace ptm::kernels {

/// The device that runs a target's kernels on the calling thread.
class CpuDevice : public Device {
 public:
  explicit CpuDevice(const CpuTarget& target) : target_(target) {}

  [[nodiscard]] std::uint64_t batch_repetitions(int rows, std::uint64_t runs) const override;
  void begin_batch(std::uint64_t first, std::uint64_t count, int rows) override;

  void tally(const NoonPlan& plan, const RunRange& range, int row) override;
  void tally(const ThresholdPlan& plan, const RunRange& range, int row) override;
  void tally(const DriftingThresholdPlan& plan, const RunRange& range, int row) override;
  void tally(const CorrelatedPlan& plan) override { target_.tally_correlated(plan, batch_); }
  void evaluate(const DriftPlan& plan) override;
  void load_probabilities(std::span<const double> beyond) override;
  void draw(const BinomialPlan& plan) override { target_.draw_links(plan, batch_); }
  void draw(const TabulatedPlan& plan) override { target_.draw_tabulated(plan, batch_); }
  void load_tallies(std::span<const std::uint64_t> tallies) override;
  std::span<const std::uint64_t> fetch_tallies() override { return tallies_; }

  Reduction reduce(const ReductionPlan& plan) override;
  void count_sites(const Grid& grid) override;
  Reduction reduce_sites(const ReductionPlan& plan, const Grid& grid) override;
  Sums settle(const BettingPlan& plan) override { return target_.settle_bets(plan, batch_); }

  void load_patterns(const PatternPlan& plan) override { patterns_ = plan; }
  void draw_patterns(std::uint64_t first, std::span<std::uint32_t> patterns) override;

 private:
  [[nodiscard]] BatchItems items() const {
    return {tallies_.data(), batch_.count, tallies_.size() > batch_.count};
  }

  const CpuTarget& target_;
  Batch batch_;
  std::vector<std::uint64_t> tallies_;
  std::vector<double> beyond_;
  std::vector<std::uint32_t> sites_;
  PatternPlan patterns_{};
};

}  // namespace ptm::kernels
