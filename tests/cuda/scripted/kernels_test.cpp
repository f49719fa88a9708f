// nvcc's PTX gives the CPU's numbers.

#include "cuda/scripted/script.hpp"
#include "engine/sampling/backend.hpp"
#include "support/helpers.hpp"

namespace ptm {
namespace {

using Settings = std::vector<std::string>;

/// Together these launch every kernel. Most have more items than a grid has threads.
std::vector<Settings> studies_of_every_kernel() {
  const std::string table = "sampling.method=table", counts = "sampling.method=counts",
                    drift = "noise={loss.tau={sigma=0.1, per='repetition'}}";
  std::vector<Settings> all{
      {table, "sampling.runs=1000", "sampling.repetitions=300"},
      {table, "sampling.runs=7", "sampling.repetitions=30000", "measure.orders=[2, 3, 4]"},
      {table, drift, "sampling.runs=1003", "sampling.repetitions=300"},
      {table, "sampling.block=777", "sampling.runs=5007", "sampling.repetitions=40",
       "noise={loss.tau={sigma=0.2, per='time', correlation=500, bounds='truncate'}}"},
      {counts, "sampling.runs=1000", "sampling.repetitions=1e6"},
      {counts, "sampling.runs=1e15", "sampling.repetitions=3000", "measure.orders=[2, 3, 4]"},
      {counts, "sampling.runs=9", "sampling.repetitions=100", "measure.orders=[3]"},
      {counts, drift, "sampling.runs=3000", "sampling.repetitions=5000"},
      {counts, "noise={}", "measure.protocol=randomized", "calibration.error=0.002",
       "sampling.runs=700", "sampling.repetitions=600"}};
  for (const int photons : {1, 5, 60}) {
    const Settings direct{"sampling.method=direct", "sampling.runs=1001", "sampling.repetitions=40",
                          fmt::format("state.photons={}", photons),
                          fmt::format("loss.tau={}", 1 - 0.25 / photons)};
    all.insert(all.end(), 2, direct);
    all.back().insert(all.back().end(), {"noise.state.phase={sigma=0.4}",
                                         "noise.loss.tau={sigma=0.01, per='repetition'}"});
  }
  return all;
}

/// CUB compiles these too, but the back end cannot reach them.
bool is_never_launched(const std::string& name) {
  const auto has = [&](const char* part) { return name.find(part) != std::string::npos; };
  // The first only tells CUB the version of the PTX. The others reduce at most 160 items, or 2^32
  // and more. The back end has one for each thread of a grid, and a block has 256.
  return has("cub::") &&
         (has("EmptyKernel") || has("Sums*, ptm::kernels::Sums*, unsigned int, ptm::") ||
          has("Sums, unsigned long long,"));
}

TEST(PtxKernels, EveryKernelRunsAndGivesTheCpusRows) {
  scripted::script() = {};
  for (const Settings& settings : studies_of_every_kernel()) {
    SCOPED_TRACE(testing::PrintToString(settings));
    const Study study = test::study(test::noisy_bell, settings);
    EXPECT_EQ(run(study, {{"cuda"}}, {1}).rows, run(study, {{"cpu"}}).rows);
  }
  const Study records = test::study(test::noisy_bell, {"sampling.runs=20001"});
  EXPECT_EQ(event_histogram(records, {.backend = {"cuda"}}, {1}).rows,
            event_histogram(records, {.backend = {"cpu"}}).rows);

  for (const std::string& name : scripted::kernel_names())
    EXPECT_NE(scripted::script().names_run.contains(name), is_never_launched(name)) << name;
}

TEST(PtxKernels, RunsFarBeyond32BitsAreTalliedAlike) {
  scripted::script() = {};
  const auto gpu = Backend({"cuda"}).open(0), cpu = Backend({"cpu"}).open(0);
  for (const kernels::RunRange& range : {kernels::RunRange{(1ULL << 33) - 777, 200'000, 3000},
                                         {(1ULL << 38) - 5, 300, 10},
                                         {(1ULL << 59) + 99, 200'000, 1ULL << 40}}) {
    const auto tallied_on = [&](kernels::Device& device) {
      device.begin_batch(range.first / range.per_repetition, 100, 1);
      device.tally(kernels::ThresholdPlan::up_to({{3, 4}, 5}, 0xA5'7654'3210), range, 0);
      const auto tallies = device.fetch_tallies();
      return std::vector(tallies.begin(), tallies.end());
    };
    EXPECT_EQ(tallied_on(*gpu), tallied_on(*cpu)) << range.first;
  }
}

}  // namespace
}  // namespace ptm
