#include "support/backends.hpp"

#include "engine/sampling/sampler.hpp"
#include "support/experiments.hpp"
#include "support/slices.hpp"

namespace ptm {
namespace {

using test::noisy_bell;
using test::refuses;
using test::study;

using OneSeed = test::EveryBackend;
INSTANTIATE_TEST_SUITE_P(, OneSeed, test::every_backend(), test::backend_name);

const std::vector<std::vector<std::string>> kernel_variants{
    {},
    {"state.photons=10"},
    {"state.photons=200", "noise.loss.tau.sigma=0.002"},
    {"noise={}"},
    {"noise.state.phase={sigma=0.7}", "noise.loss.tau={sigma=0.3, per='run', bounds='truncate'}",
     "state.photons=3"},
    {"noise.state.alpha.per=repetition", "noise.copy.2.loss.tau_b={sigma=0.1, per='repetition'}",
     "copy.3.state.phase=1"},
    {"sampling.method=table", "measure.orders=[2, 3, 4, 5]"},
    {"sampling.method=table", "noise={loss.tau={sigma=0.1, per='repetition'}}"},
    {"sampling.method=multinomial"},
    {"sampling.method=counts", "sampling.repetitions=600", "sampling.runs=[1, 17, 1025, 1e15]"},
    {"sampling.method=counts", "sampling.repetitions=70", "measure.orders=[2, 4, 5]"},
    {"sampling.method=counts", "sampling.repetitions=70", "measure.orders=[3]",
     "noise={loss.tau={sigma=0.1, per='repetition', bounds='truncate'}}"},
    {"sampling.method=table", "sampling.block=5",
     "noise={loss.tau={sigma=0.1, per='time', correlation=9}}"},
    {"measure.protocol=randomized", "sampling={runs=[1, 300, 1e15], repetitions=37, seed=0}",
     "noise={}", "calibration.error=0.002"}};

TEST_P(OneSeed, GivesTheSameRowsOnAnyNumberOfThreads) {
  for (std::vector<std::string> settings : kernel_variants) {
    settings.insert(
        settings.begin(),
        {"sampling={runs=[1, 15, 16, 17, 1025], repetitions=9, seed=0, method='direct'}",
         "sweep.loss.tau=[0, 0.75, 0.995, 1]"});
    const Study sampled = study(noisy_bell, settings);
    const Table expected = run(sampled, {test::scalar_backend}, {1});
    for (const int threads : {1, 2, 7})
      EXPECT_EQ(run(sampled, {options}, {threads}).rows, expected.rows) << settings.back();
  }
}

TEST_P(OneSeed, SplitsLongAndManyRepetitionsWithoutATrace) {
  for (const char* size : {"runs=700001, repetitions=2", "runs=10, repetitions=100001"}) {
    for (const char* method : {"direct", "table"}) {
      const Study sampled =
          study(noisy_bell, {fmt::format("sampling={{{}, seed=3, method='{}'}}", size, method)});
      EXPECT_EQ(run(sampled, {options}, {7}).rows, run(sampled, {}, {1}).rows)
          << size << ' ' << method;
    }
  }
}

TEST_P(OneSeed, ReducesManyRepetitionsWithAndWithoutAGrid) {
  for (const char* noise : {"noise={}", "noise={loss.tau={sigma=0.05, per='repetition'}}"}) {
    const Study sampled = study(
        noisy_bell,
        {"sampling={runs=[200, 5000], repetitions=40001, seed=3}", "measure.level=0.01", noise});
    EXPECT_EQ(run(sampled, {options}, {3}).rows, run(sampled, {test::scalar_backend}, {1}).rows)
        << noise;
  }
}

TEST_P(OneSeed, GivesTheSameRecords) {
  const Study sampled = study(noisy_bell, {"sampling.runs=400001", "state.photons=2"});
  const auto records = [&](const BackendOptions& backend, int threads) {
    std::ostringstream out;
    write_events(out, Format::npy, sampled, {3, 1, backend}, {threads});
    return out.str();
  };
  EXPECT_TRUE(records(options, 7) == records(test::scalar_backend, 1));
}

TEST(Backends, AnUnavailableOneIsRefusedWithItsCause) {
  EXPECT_TRUE(refuses([] { Backend({"cpuu"}); }, {"`cpu`"}));
  EXPECT_TRUE(refuses([] { Backend({"cpu", "sse1"}); }, {"simd: found sse1", "scalar"}));
  EXPECT_TRUE(refuses([] { Backend({"cpu", "auto", {0}}); }, {"devices"}));
  const kernels::GpuSurvey survey = survey_backend("cuda");
  Backend automatic({});
  automatic.expect_work(1e18);
  EXPECT_EQ(automatic.name(), survey.ordinals.empty() ? "cpu" : "cuda");
  if (survey.ordinals.empty()) {
    EXPECT_TRUE(refuses([] { Backend({"cuda"}); }, {survey.problem, "backend = cpu"}));
  }
}

TEST(Backends, DevicesAreSharedAmongWorkersAndRanks) {
  if (survey_backend("cuda-host").ordinals.empty()) GTEST_SKIP() << "cuda-host is not built";
  EXPECT_EQ(Backend({"cuda-host"}).workers(1), 4);
  EXPECT_EQ(Backend({"cuda-host", "auto", {3, 1}}).workers(7), 2);
  EXPECT_EQ(Backend({"cuda-host", "auto", {3, 1}}, 5).devices(), std::vector{1});
  EXPECT_TRUE(refuses(
      [] {
        Backend({"cuda-host", "auto", {4}});
      },
      {"4 is not available", "0, 1, 2, 3"}));
  EXPECT_TRUE(refuses([] { Backend({"cuda-host", "auto", {1, 1}}); }, {"twice"}));
}

TEST(Backends, ShortRepetitionsFillADeviceInFewLaunches) {
  if (survey_backend("cuda-host").ordinals.empty()) GTEST_SKIP() << "cuda-host is not built";
  const auto launches = [](Method method, std::uint64_t runs, std::uint64_t repetitions) {
    const Prepared point(
        test::point(study(noisy_bell, {"noise={loss.tau={sigma=0.1, per='repetition'}}"})), {}, 1);
    const auto device = Backend({"cuda-host"}).open(0);
    kernels::on_host::launch_log = {};
    Sampler sampler({point.experiment, *point.protocol, *point.model, runs, RandomKey(1, {}, 1)},
                    method, 0.1);
    test::drawn_totals(sampler, *device, 0, Int128{runs} * repetitions);
    return kernels::on_host::launch_log;
  };
  EXPECT_LE(launches(Method::table, 100, 2000).launches, 8);
  // Only the reduction of the four possible outcomes leaves blocks idle, in each of three rounds.
  EXPECT_LE(launches(Method::direct, 1, 3 * 3 * 256 * 64).idle_blocks, 3 * 2);
}

TEST(BackendsLarge, TheBenchmarkGivesRatesButNoneForAnEmulation) {
  const Table table = benchmark_backends(0.01);
  int rates = 0;
  for (std::size_t i = 0; i < table.rows.size(); ++i) {
    if (table.at(i, "rate") == Cell()) continue;
    ++rates;
    EXPECT_GT(table.number(i, "rate"), 0);
    EXPECT_FALSE(to_text(table.at(i, "backend")).starts_with("cuda-host"));
    EXPECT_EQ(table.at(i, "result"), Cell("passed"));
  }
  EXPECT_GE(rates, 12);
}

TEST(BackendsLarge, TheSelfTestPasses) {
  const Table table = selftest();
  EXPECT_GE(table.rows.size(), 12);
  for (std::size_t i = 0; i < table.rows.size(); ++i)
    EXPECT_NE(table.at(i, "result"), Cell("FAILED")) << i;
}

}  // namespace
}  // namespace ptm
