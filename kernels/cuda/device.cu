// The CUDA back end: batches, launches and reductions. nvcc compiles it as `cuda`, and host.cpp
// as `cuda-host`.

#include <thrust/execution_policy.h>
#include <thrust/reduce.h>

#include <algorithm>
#include <utility>

#include "kernels/cuda/bodies.hpp"
#include "kernels/cuda/buffer.hpp"

namespace ptm::kernels::PTM_CUDA_NAMESPACE {
namespace {

/// The rough cost of an item of a launch, in runs of the one-photon kernel. Double precision counts
/// as on a desktop's GPU.
constexpr std::uint64_t link_cost = 32, photons_per_run_cost = 32, floats_per_run_cost = 128,
                        doubles_per_run_cost = 4;

/// Out of memory, batches get this much smaller each time, down to a few thousand repetitions.
constexpr std::uint64_t shrink_factor = 8, max_shrinkage = 512;

struct DeviceMemory {
  Buffer<std::uint64_t> tallies;
  Buffer<double> beyond;
  Buffer<std::uint32_t> sites, listed, patterns;
  std::uint32_t* counted_sites = nullptr;  ///< null while no site is counted
  Buffer<Sums> shares;
  Buffer<Tallied> undecided;
  Tables tables, pattern_tables;
  KeptSpace reduction_space;
};

class CudaDevice final : public Device {
 public:
  explicit CudaDevice(int ordinal) : ordinal_(ordinal), full_grid_(full_grid(ordinal)) {}
  ~CudaDevice() override { select_quietly(ordinal_); }

  [[nodiscard]] std::optional<int> gpu() const override { return ordinal_; }

  bool shrink() override {
    memory_ = {};
    shrinkage_ *= shrink_factor;
    return shrinkage_ <= max_shrinkage;
  }

  [[nodiscard]] std::uint64_t batch_repetitions(int rows, std::uint64_t runs) const override {
    // However short the repetitions are, each thread of a full grid gets a group of runs.
    const std::uint64_t threads = static_cast<std::uint64_t>(full_grid_) * block_threads;
    const std::uint64_t repetitions =
        std::max(batch_tallies / rows, threads * group_runs / runs / ((rows + 1) / 2));
    return std::max<std::uint64_t>(1, repetitions / shrinkage_);
  }

  void begin_batch(std::uint64_t first, std::uint64_t count, int rows) override {
    select(ordinal_);
    rows_ = rows;
    batch_ = {first, count, memory_.tallies.zeros(rows * count)};
  }

  void tally(const NoonPlan& plan, const RunRange& range, int row) override {
    NoonPlan resident = plan;
    if (plan.photons > 1) {
      View<float> coefficients{plan.coefficients, plan.photons};
      memory_.tables.upload(coefficients);
      resident.coefficients = coefficients.data;
    }
    with_noon_kind(plan, [&]<class Kind>(Kind) {
      tally_masks(NoonMasks<Kind>{resident}, range,
                  launch_runs / (1 + plan.photons / photons_per_run_cost), row);
    });
  }

  void tally(const ThresholdPlan& plan, const RunRange& range, int row) override {
    tally_masks(ThresholdMasks{plan}, range, launch_runs, row);
  }

  void tally(const DriftingThresholdPlan& shared, const RunRange& range, int row) override {
    DriftingThresholdPlan plan = shared;
    memory_.tables.upload(plan.hit_numbers);
    // A repetition touches at most this many groups of runs.
    const std::uint64_t groups = (range.count / batch_.count + 2 * (group_runs - 1)) / group_runs;
    for_each(batch_.count * groups, group_runs,
             DriftingGroup{plan, range, groups, batch_.tallies + row * batch_.count});
  }

  void tally(const CorrelatedPlan& shared) override {
    CorrelatedPlan plan = shared;
    FitPlan<float>& fit = plan.fit;
    memory_.tables.upload(plan.process.steps, fit.variables, fit.outputs, fit.codes, fit.numbers);
    const std::uint64_t run_cost =
        1 + fit.variables.size / 8 + fit.numbers.size / floats_per_run_cost;
    for_each(batch_.count * plan.segments(), plan.process.segment_runs * run_cost,
             CorrelatedSegment{plan, batch_});
  }

  void evaluate(const DriftPlan& shared) override {
    DriftPlan plan = shared;
    FitPlan<double>& fit = plan.fit;
    memory_.tables.upload(fit.variables, fit.outputs, fit.codes, fit.numbers);
    batch_.beyond = memory_.beyond.reserve(rows_ * batch_.count);
    for_each(batch_.count, 1 + fit.numbers.size / doubles_per_run_cost,
             DriftedProbabilities{plan, batch_});
  }

  void load_probabilities(std::span<const double> beyond) override {
    batch_.beyond = memory_.beyond.upload(beyond.data(), beyond.size());
  }

  void draw(const BinomialPlan& plan) override {
    for_each(batch_.count, link_cost, BinomialLink{plan, batch_});
  }

  void draw(const TabulatedPlan& shared) override {
    TabulatedPlan plan = shared;
    memory_.tables.upload(plan.slots);
    for_each(pairs_in(batch_), 1, TabulatedPair{plan, batch_});
  }

  void load_tallies(std::span<const std::uint64_t> tallies) override {
    memory_.tallies.upload(tallies.data(), tallies.size());
  }

  std::span<const std::uint64_t> fetch_tallies() override {
    fetched_.resize(rows_ * batch_.count);
    memory_.tallies.fetch(fetched_.size(), fetched_.data());
    return fetched_;
  }

  Reduction reduce(const ReductionPlan& plan) override { return reduce_items(plan, items()); }

  void count_sites(const Grid& grid) override {
    if (memory_.counted_sites == nullptr) memory_.counted_sites = memory_.sites.zeros(grid.sites());
    for_each(batch_.count, 1, SiteCount{grid, items(), memory_.counted_sites});
  }

  Reduction reduce_sites(const ReductionPlan& plan, const Grid& grid) override {
    return reduce_items(
        plan, GridItems{grid, std::exchange(memory_.counted_sites, nullptr), grid.sites()});
  }

  Sums settle(const BettingPlan& shared) override {
    BettingPlan plan = shared;
    memory_.tables.upload(plan.bets.prior, plan.bets.groups, plan.bets.log_gains, plan.starts,
                          plan.weights);
    return summed(BettingBody{plan, batch_, nullptr}, batch_.count);
  }

  void load_patterns(const PatternPlan& plan) override {
    select(ordinal_);
    View<std::int32_t> keep{plan.keep, 1 << plan.bits};
    View<std::uint32_t> alias{plan.alias, 1 << plan.bits};
    memory_.pattern_tables.upload(keep, alias);
    pattern_plan_ = {plan.stream, plan.bits, keep.data, alias.data};
  }

  void draw_patterns(std::uint64_t first, std::span<std::uint32_t> patterns) override {
    select(ordinal_);
    for_each(patterns.size() / 2, 2,
             PatternPair{pattern_plan_, first / 2, memory_.patterns.reserve(patterns.size())});
    memory_.patterns.fetch(patterns.size(), patterns.data());
  }

 private:
  [[nodiscard]] int blocks_for(std::uint64_t items) const {
    return static_cast<int>(
        std::min<std::uint64_t>(full_grid_, (items + block_threads - 1) / block_threads));
  }

  [[nodiscard]] BatchItems items() const { return {batch_.tallies, batch_.count, rows_ > 1}; }

  /// Runs `count` items in launches of bounded length. `cost` is that of one item. The bound holds
  /// even where it leaves a part of the GPU idle.
  template <class Item>
  void for_each(std::uint64_t count, std::uint64_t cost, const Item& item) const {
    const std::uint64_t most = std::max<std::uint64_t>(1, launch_runs / cost);
    for (std::uint64_t first = 0; first < count; first += most) {
      const std::uint64_t end = std::min(count, first + most);
      launch(blocks_for(end - first), EachItem<Item>{item, first, end});
    }
  }

  template <class Masks>
  void tally_masks(const Masks& masks, const RunRange& range, std::uint64_t runs_per_launch,
                   int row) const {
    for (std::uint64_t done = 0; done < range.count; done += runs_per_launch) {
      const RunRange part{range.first + done, std::min(runs_per_launch, range.count - done),
                          range.per_repetition};
      const std::uint64_t skipped = part.first / range.per_repetition - batch_.first;
      launch(blocks_for(end_group(part) - first_group(part)),
             TallyBody<Masks>{masks, part, batch_.tallies + row * batch_.count + skipped});
    }
  }

  /// Launches a body that leaves each thread's share of the sums, and adds those up.
  template <class Body>
  Sums summed(Body body, std::uint64_t items) {
    // No more than this runs at once, and each thread needs room for its share.
    const int blocks =
        std::min(blocks_for(items), 1 + (full_grid_ - 1) * registers_of<void> / registers_of<Body>);
    const int threads = blocks * block_threads;
    Sums* const shares = body.shares = memory_.shares.reserve(threads);
    launch(blocks, body);
    return with_thrust([&] {
      return thrust::reduce(thrust::device(memory_.reduction_space), shares, shares + threads,
                            Sums{}, AddSums());
    });
  }

  template <class Items>
  Reduction reduce_items(ReductionPlan plan, const Items& items) {
    memory_.tables.upload(plan.edge.bins);
    Reduction reduction{summed(SumsBody<Items>{plan, items, nullptr}, items.count), {}};
    if (reduction.sums.undecided == 0) return reduction;
    for_each(items.count, link_cost,
             UndecidedItem<Items>{plan, items, memory_.listed.zeros(1),
                                  memory_.undecided.reserve(reduction.sums.undecided)});
    std::uint32_t listed = 0;
    memory_.listed.fetch(1, &listed);
    reduction.undecided.resize(listed);
    memory_.undecided.fetch(reduction.undecided.size(), reduction.undecided.data());
    return reduction;
  }

  int ordinal_;
  int full_grid_;
  int rows_ = 0;
  Batch batch_;
  std::uint64_t shrinkage_ = 1;
  DeviceMemory memory_;
  std::vector<std::uint64_t> fetched_;
  PatternPlan pattern_plan_{};
};

}  // namespace

GpuSurvey survey() { return find_devices(); }

std::unique_ptr<Device> open(int ordinal) {
  start(ordinal);
  return std::make_unique<CudaDevice>(ordinal);
}

}  // namespace ptm::kernels::PTM_CUDA_NAMESPACE
