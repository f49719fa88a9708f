// Runs per second. A run is one shot of one circuit, and half of them are of each order.

#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "bench/cases.hpp"
#include "engine/sampling/backend.hpp"
#include "kernels/cpu/target.hpp"

namespace ptm::bench {
namespace {

void add_run(const std::string& name, const std::vector<std::string>& settings,
             const BackendOptions& backend, int threads) {
  add(name, [=, study = fig4(settings)] { return checked_runs(run(study, {backend}, {threads})); });
}

void add_backend(const std::string& name, const BackendOptions& backend, double runs, int threads) {
  const auto sized = [](double total, double each) {
    return std::vector{fmt::format("sampling.runs={}", each),
                       fmt::format("sampling.repetitions={}", std::ceil(total / each))};
  };
  for (const int photons : {1, 5, 10, 50, 200}) {
    for (const double each : {1e6, 10.0}) {
      if (photons > 10 && each == 10) continue;
      std::vector<std::string> settings = sized(runs / (1 + photons / 20.0), each);
      settings.push_back(fmt::format("state.photons={}", photons));
      add_run(fmt::format("direct/{}/N={}/k={:g}", name, photons, each), settings, backend,
              threads);
    }
  }
  std::vector<std::string> table = sized(40 * runs, 1e6);
  table.emplace_back("sampling.method=table");
  add_run(fmt::format("table/{}", name), table, backend, threads);
}

/// The same calculation as anyone would first write it, for N photons.
class PlainScalar {
 public:
  explicit PlainScalar(int photons) : photons_(photons) {}

  bool in_class_zero(int order) {
    std::array<double, 3> vacuum{}, pair{};
    std::array<double, 2> weight{1, 1}, kept{1, 1}, lost{1, 1};
    for (int copy = 0; copy < order; ++copy) {
      const double alpha = drawn(std::sqrt(0.5), 0.05 * std::sqrt(0.5));
      pair[copy] = 1;
      for (int side = 0; side < 2; ++side) {
        const double share = side == 0 ? alpha * alpha : 1 - alpha * alpha, tau = drawn(0.75, 0.05);
        weight[side] *= share;
        kept[side] *= tau;
        lost[side] *= 1 - tau;
        vacuum[copy] += share * power(1 - tau, photons_);
        pair[copy] *= share * power(tau, photons_);
      }
      pair[copy] = std::sqrt(pair[copy]);
    }
    double trace = order == 2 ? vacuum[0] * vacuum[1] + 2 * pair[0] * pair[1]
                              : vacuum[0] * (vacuum[1] * vacuum[2] + pair[1] * pair[2]) +
                                    pair[0] * (vacuum[1] * pair[2] + vacuum[2] * pair[1]);
    for (int side = 0; side < 2; ++side) {
      double sum = 0, ways = 1, all_lost = 1;
      for (int k = 0; k < photons_; ++k) {
        sum = sum * kept[side] + power(ways, order) * all_lost;
        all_lost *= lost[side];
        ways *= (photons_ - k) / (k + 1.0);
      }
      trace += weight[side] * sum * kept[side];
    }
    return uniform_(engine_) < (1 + (order - 1) * trace) / order;
  }

 private:
  static double power(double base, int exponent) {
    double result = base;
    while (--exponent > 0) result *= base;
    return result;
  }
  double drawn(double mean, double sigma) {
    return std::clamp(mean + sigma * normal_(engine_), 0.0, 1.0);
  }

  int photons_;
  std::mt19937_64 engine_{1};
  std::normal_distribution<double> normal_;
  std::uniform_real_distribution<double> uniform_;
};

void add_plain_scalar(int photons, int each) {
  add(fmt::format("plain/N={}/k={:g}", photons, 1.0 * each), [=] {
    constexpr int runs = 1'000'000;
    PlainScalar sampler(photons);
    const Table truth = exact(fig4({fmt::format("state.photons={}", photons)}), {}, {1});
    std::array<double, 2> sums{};
    double witnesses = 0;
    for (int done = 0; done < runs; done += each) {
      std::array<double, 2> moments{};
      for (const int order : {2, 3}) {
        int zeros = 0;
        for (int i = 0; i < each; ++i) zeros += sampler.in_class_zero(order) ? 1 : 0;
        moments[order - 2] = (1.0 * order * zeros / each - 1) / (order - 1);
        sums[order - 2] += moments[order - 2] * each / runs;
      }
      witnesses += optimal_witness(moments[0], moments[1]);
    }
    benchmark::DoNotOptimize(witnesses);
    check(sums[0], truth.number(0, "p2"), 5e-3);
    check(sums[1], truth.number(0, "p3"), 5e-3);
    return 2.0 * runs;
  });
}

/// Only the generator, for the blocks that the runs need. The kernels' limit has the short cut
/// that they take; `plain_calls` does all ten rounds of every block.
void add_bare_philox(const std::string& target) {
  const auto add_blocks = [&](const char* name, std::array<int, 2> blocks, bool shared,
                              double runs_per_index) {
    add(fmt::format("philox/{}/{}", name, target), [=] {
      constexpr std::size_t indices = 1 << 22;
      for (const int count : blocks)
        benchmark::DoNotOptimize(
            kernels::cpu_target(target).bare_philox({{1, 2}, 3}, count, shared, indices));
      return 2 * runs_per_index * indices;
    });
  };
  add_blocks("direct", {4, 5}, true, 2);
  add_blocks("plain_calls", {4, 5}, false, 2);
  add_blocks("table", {5, 5}, true, kernels::group_runs);
}

struct CountingSink final : EventSink {
  void begin(const Table& /*patterns*/, std::int64_t /*runs*/) override {}
  void add(std::span<const std::uint32_t> records) override {
    std::uint32_t here = 0;
#pragma GCC unroll 8
    for (const std::uint32_t record : records) here += record == 0 ? 1 : 0;
    empty += here;
  }

  double empty = 0;
};

}  // namespace

void add_sampling_cases() {
  for (const std::string& target : kernels::cpu_targets()) {
    add_backend(target, {"cpu", target}, target == "scalar" ? 1e6 : 3e7, 1);
    add_bare_philox(target);
  }
  // A GPU is measured only where one exists. cuda-host is no GPU, and is never timed.
  if (!survey_backend("cuda").ordinals.empty()) add_backend("cuda", {"cuda"}, 2e10, 0);
  for (const int threads : {1, 2}) {
    add_run(fmt::format("threads={}/one_repetition", threads), {"sampling.runs=1e8"}, {"cpu"},
            threads);
    add_run(fmt::format("threads={}/k=10", threads),
            {"sampling.runs=10", "sampling.repetitions=1e7"}, {"cpu"}, threads);
  }
  for (const int photons : {1, 5, 10}) {
    for (const int each : {1'000'000, 10}) add_plain_scalar(photons, each);
  }
  // Items are draws here, one for each repetition and circuit. They are not runs.
  for (const double runs : {1e3, 1e12}) {
    add(fmt::format("multinomial_draws/k={:g}", runs),
        [=, study = fig4({"sampling.method=multinomial", "sampling.repetitions=1e6",
                          fmt::format("sampling.runs={}", runs)})] {
          return checked_runs(run(study, {{"cpu"}}, {1})) / runs;
        });
  }
  add("patterns/N=2",
      [study = fig4({"noise={}", "state.photons=2", "sampling={runs=1e8, seed=1}"})] {
        CountingSink sink;
        events(study, {3, 1, {"cpu"}}, sink, {1});
        check(sink.empty / 1e8, distribution(study, 3).number(0, "probability"), 2.5e-4);
        return 1e8;
      });
}

}  // namespace ptm::bench
