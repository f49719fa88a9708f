// ptm-bench: times the library through its public calls. bench/race.py sets it against others.

#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <cmath>

#include "bench/cases.hpp"

namespace ptm::bench {
namespace {

bool any_failed = false;

}  // namespace

void add(const std::string& name, std::function<double()> work) {
  const auto measure = [work = std::move(work)](benchmark::State& state) {
    double items = 0;
    try {
      while (state.KeepRunning()) items += work();
    } catch (const std::exception& error) {
      state.SkipWithError(error.what());
      any_failed = true;
    }
    state.SetItemsProcessed(static_cast<std::int64_t>(items));
  };
  benchmark::RegisterBenchmark(name.c_str(), measure)->UseRealTime()->Unit(benchmark::kMillisecond);
}

void check(double value, double expected, double tolerance) {
  if (std::abs(value - expected) <= tolerance) return;
  throw std::runtime_error(
      fmt::format("wrong answer: {} is not {} within {}", value, expected, tolerance));
}

Study fig4(const std::vector<std::string>& settings) {
  Study study = Study::from_toml(R"(
state = { family = "noon", photons = 1 }
loss.tau = 0.75
noise.state.alpha = { relative = 0.05 }
noise.loss.tau = { sigma = 0.05 }
sampling = { seed = 1, method = "direct" }
)");
  for (const std::string& setting : settings) study.set(setting);
  return study;
}

double checked_runs(const Table& table) {
  double total = 0;
  for (std::size_t row = 0; row < table.rows.size(); ++row) {
    const double runs = table.number(row, "runs") * table.number(row, "repetitions");
    for (const std::string moment : {"p2", "p3"}) {
      check(table.number(row, moment + "_mean"), table.number(row, moment + "_exact"),
            5 / std::sqrt(runs));
    }
    total += 2 * runs;
  }
  return total;
}

}  // namespace ptm::bench

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  try {
    ptm::bench::add_sampling_cases();
    ptm::bench::add_repetition_cases();
    ptm::bench::add_scheduling_cases();
    ptm::bench::add_study_cases();
    ptm::bench::add_laboratory_cases();
    benchmark::RunSpecifiedBenchmarks();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "ptm-bench: %s\n", error.what());
    return 1;
  }
  return ptm::bench::any_failed ? 1 : 0;
}
