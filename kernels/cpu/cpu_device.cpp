#include "kernels/cpu/cpu_device.hpp"

#include <algorithm>
#include <cstring>

#include "kernels/tally.hpp"

namespace ptm::kernels {
namespace {

/// A batch of this many tallies stays in the second-level cache.
constexpr std::uint64_t batch_tallies = 1 << 15;
/// A batch of fewer repetitions would not repay the set-up of each row of tallies.
constexpr std::uint64_t least_repetitions = 256;

template <class Items>
Reduction with_undecided(const Sums& sums, const ReductionPlan& plan, const Items& items) {
  Reduction reduction{sums, {}};
  for (std::uint64_t i = 0; i < items.count && reduction.undecided.size() < sums.undecided; ++i) {
    const Tallied item = items[i];
    if (item.times > 0 && is_undecided(plan, item)) reduction.undecided.push_back(item);
  }
  return reduction;
}

}  // namespace

std::uint64_t CpuDevice::batch_repetitions(int rows, std::uint64_t /*runs*/) const {
  return std::max(batch_tallies / rows, least_repetitions);
}

void CpuDevice::begin_batch(std::uint64_t first, std::uint64_t count, int rows) {
  tallies_.resize(rows * count);
  std::memset(tallies_.data(), 0, tallies_.size() * sizeof(std::uint64_t));
  batch_ = {first, count, tallies_.data()};
}

void CpuDevice::tally(const NoonPlan& plan, const RunRange& range, int row) {
  target_.tally_noon(plan, range, &tallies_[row * batch_.count]);
}

void CpuDevice::tally(const ThresholdPlan& plan, const RunRange& range, int row) {
  target_.tally_threshold(plan, range, &tallies_[row * batch_.count]);
}

void CpuDevice::tally(const DriftingThresholdPlan& plan, const RunRange& range, int row) {
  for (std::uint64_t i = 0; i < batch_.count; ++i) {
    if (plan.hit_numbers.data[i] == 0) continue;
    target_.tally_threshold(ThresholdPlan::up_to(plan.stream, plan.hit_numbers.data[i] - 1),
                            repetition_of(range, i), &tallies_[row * batch_.count + i]);
  }
}

void CpuDevice::evaluate(const DriftPlan& plan) {
  beyond_.resize(tallies_.size());
  batch_.beyond = beyond_.data();
  target_.evaluate_drifts(plan, batch_);
}

void CpuDevice::load_probabilities(std::span<const double> beyond) {
  beyond_.assign(beyond.begin(), beyond.end());
  batch_.beyond = beyond_.data();
}

void CpuDevice::load_tallies(std::span<const std::uint64_t> tallies) {
  std::copy(tallies.begin(), tallies.end(), tallies_.begin());
}

Reduction CpuDevice::reduce(const ReductionPlan& plan) {
  return with_undecided(target_.reduce_batch(plan, items()), plan, items());
}

void CpuDevice::count_sites(const Grid& shared_grid) {
  const Grid grid = shared_grid;
  const BatchItems batch = items();
  sites_.resize(grid.sites());
  std::uint32_t* const sites = sites_.data();
  for (std::uint64_t i = 0; i < batch.count; ++i) ++sites[grid.site_of(batch[i])];
}

Reduction CpuDevice::reduce_sites(const ReductionPlan& plan, const Grid& grid) {
  const GridItems sites{grid, sites_.data(), grid.sites()};
  Reduction reduction = with_undecided(target_.reduce_sites(plan, sites), plan, sites);
  sites_.clear();
  return reduction;
}

void CpuDevice::draw_patterns(std::uint64_t first, std::span<std::uint32_t> patterns) {
  constexpr std::uint64_t wrap = std::uint64_t{1} << 33;
  while (!patterns.empty()) {
    const std::size_t count = std::min<std::uint64_t>(patterns.size(), wrap - first % wrap);
    target_.patterns(patterns_, first, count, patterns.data());
    first += count;
    patterns = patterns.subspan(count);
  }
}

}  // namespace ptm::kernels
