// Repetitions per second: whole jobs, and each of their kernels alone.

#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <cmath>

#include "app/config/points.hpp"
#include "bench/cases.hpp"
#include "engine/sampling/backend.hpp"
#include "engine/sampling/binomial_table.hpp"
#include "engine/sampling/drift/process.hpp"
#include "engine/sampling/drift/stages.hpp"
#include "kernels/cpu/target.hpp"

namespace ptm::bench {
namespace {

constexpr const char* drift = "noise.loss.tau = { sigma = 0.05, per = 'repetition' }";
constexpr const char* wander = "noise.loss.tau = { sigma = 0.05, per = 'time', correlation = 300 }";
constexpr const char* cat = "state = { family = 'cat', alpha = 1, beta = 1, parity = 'odd' }";

Study lossy_bell(const std::vector<std::string>& settings) {
  std::vector<std::string> all{"noise = {}", "sampling = { runs = 1000, seed = 1 }"};
  all.insert(all.end(), settings.begin(), settings.end());
  return fig4(all);
}

/// `scale` is about how many repetitions take a second under drift.
void add_jobs(const std::string& name, const BackendOptions& backend, double scale, int threads) {
  const auto add_job = [&](const char* job, std::vector<std::string> settings, double repetitions,
                           double items_each) {
    settings.push_back(fmt::format("sampling.repetitions = {}", std::ceil(repetitions)));
    add(fmt::format("repetitions/{}/{}", name, job), [=, study = lossy_bell(settings)] {
      const Table table = run(study, {backend}, {threads});
      const double count = table.number(0, "repetitions");
      for (const std::string moment : {"p2", "p3"}) {
        check(table.number(0, moment + "_mean"), table.number(0, moment + "_exact"),
              5 * table.number(0, moment + "_sd") / std::sqrt(count));
      }
      return count * items_each;
    });
  };
  add_job("fixed", {}, 8 * scale, 1);
  add_job("fixed_long", {"sampling.runs = 1e12"}, scale, 1);
  add_job("drift", {drift}, scale, 1);
  add_job("cat", {drift, cat}, scale, 1);
  add_job("flawed_cat",
          {drift, cat, "circuit = { visibility = 0.98, splitter_error = 0.01, phase_error = 0.02 }",
           "detector = { efficiency = 0.9, a2.efficiency = 0.85, max_count = 4 }"},
          scale, 1);
  // The items of these two are runs.
  add_job("time", {wander, "sampling.runs = 1e5"}, scale / 2e4, 2e5);
  add_job("time_alternating", {wander, "sampling.block = 1"}, scale / 200, 2e3);
}

/// The plans of the jobs above, for a lossy Bell state at 1000 runs.
struct KernelInputs {
  static constexpr std::uint64_t runs = 1000;
  static constexpr double share = 0.19;  ///< of the runs outside class 0

  static Prepared point(const char* noise) {
    return {Points(lossy_bell({noise})).at(0).sampled(tested_orders), {}, 1};
  }
  static std::shared_ptr<const Fit> fit(const char* noise) {
    const Prepared own = point(noise);
    return RowFitter(own.experiment, *own.model).fit(runs, 1'000'000).stages.back().fit;
  }

  RandomKey key{1, {}, runs};
  kernels::Stream stream = key.stream(kernels::counts_stream);
  BinomialTable table{runs, share};
  std::shared_ptr<const Fit> drift_fit = fit(drift), wander_fit = fit(wander);
  NoiseProcess process{SlowNoise(point(wander).experiment), 2 * runs, key};
  kernels::EdgeBin never_certified{-1, 0};
  std::array<kernels::MeasuredOrder, 2> orders{{{2, runs}, {3, runs}}};
  kernels::MomentPlan moments{
      kernels::view_of(orders), {}, 3, false, {0, 0, {&never_certified, 1}}};
};

/// `blocks` is what an item needs of Philox, and `fill` gives a slice its work.
template <class Fill>
void add_kernel(const std::string& name, const BackendOptions& backend, const char* kernel,
                double blocks, double items_each, Fill fill) {
  add(fmt::format("kernel/{}/{}/blocks={}", name, kernel, blocks), [=] {
    static const KernelInputs inputs;
    kernels::RowSlice slice{0, 1 << 14, 2};
    const double rounds = fill(slice, inputs);
    benchmark::DoNotOptimize(Backend(backend).open(0)->run({&slice, 1}));
    return rounds * static_cast<double>(slice.count) * items_each;
  });
}

/// Takes a step so often that little else counts.
int repeat(kernels::RowSlice& slice, const kernels::Step& step) {
  constexpr int rounds = 200;
  slice.steps.assign(rounds, step);
  return rounds;
}

/// Draws both orders by table, and reduces them.
int reduce(kernels::RowSlice& slice, const KernelInputs& in, bool by_site) {
  slice.count = 1 << 22;
  for (const int row : {0, 1}) slice.steps.emplace_back(in.table.plan(in.key.stream(row), row));
  kernels::MomentPlan plan = in.moments;
  const auto least = static_cast<std::int64_t>(in.table.least());
  if (by_site) plan.grid = {{least, least}, {in.table.size(), in.table.size()}};
  slice.reduction = plan;
  return 1;
}

void add_kernels(const std::string& name, const BackendOptions& backend) {
  using kernels::RowSlice;
  using In = const KernelInputs&;
  constexpr std::uint64_t runs = KernelInputs::runs;
  add_kernel(name, backend, "binomial_by_table", 0.5, 1,
             [](RowSlice& slice, In in) { return repeat(slice, in.table.plan(in.stream, 0)); });
  // Hörmann's hat takes 1.18 attempts here.
  add_kernel(name, backend, "binomial_by_rejection", 1.18, 1, [](RowSlice& slice, In in) {
    return repeat(slice, kernels::BinomialChain{{{in.stream, runs, 0, 0, in.share}}});
  });
  add_kernel(name, backend, "probabilities_under_drift", 1, 1, [](RowSlice& slice, In in) {
    return repeat(slice, kernels::DriftPlan{in.stream, in.drift_fit->plan()});
  });
  add_kernel(name, backend, "time-correlated_run", 0.75, 2 * runs, [](RowSlice& slice, In in) {
    slice.steps.emplace_back(kernels::CorrelatedPlan{
        in.process.plan(), {runs, runs, 2}, in.wander_fit->single_plan(), 0, 2 * runs});
    return 1;
  });
  add_kernel(name, backend, "two_tables_and_the_reduction", 1, 1,
             [](RowSlice& slice, In in) { return reduce(slice, in, false); });
  add_kernel(name, backend, "two_tables_and_the_count_by_site", 1, 1,
             [](RowSlice& slice, In in) { return reduce(slice, in, true); });
}

}  // namespace

void add_repetition_cases() {
  for (const std::string& target : kernels::cpu_targets()) {
    add_jobs(target, {"cpu", target}, target == "scalar" ? 3e6 : 2e7, 1);
    add_kernels(target, {"cpu", target});
    add("philox/blocks/" + target, [=] {
      constexpr std::size_t blocks = 4, indices = 1 << 22;
      benchmark::DoNotOptimize(
          kernels::cpu_target(target).bare_philox({{1, 2}, 3}, blocks, false, indices));
      return static_cast<double>(blocks * indices);
    });
  }
  // A GPU is measured only where one exists. cuda-host is no GPU, and is never timed.
  if (survey_backend("cuda").ordinals.empty()) return;
  add_jobs("cuda", {"cuda"}, 5e8, 0);
  add_kernels("cuda", {"cuda"});
}

}  // namespace ptm::bench
