#include "base/runtime/activity.hpp"
#include "cuda/scripted/script.hpp"
#include "engine/sampling/backend.hpp"
#include "kernels/reduction.hpp"
#include "support/process.hpp"

namespace ptm {
namespace {

using scripted::script;
using test::noted;
using test::refuses;

class ScriptedRuntime : public testing::Test {
 protected:
  void SetUp() override {
    script() = {};
    unsetenv("CUDA_VISIBLE_DEVICES");
  }

  static Study small(const std::vector<std::string>& settings = {}) {
    return test::study(
        "state = { family = 'noon', photons = 1 }\nloss.tau = 0.75\n"
        "sampling = { runs = 1000, repetitions = 300000, seed = 1 }",
        settings);
  }
  /// Just enough for `auto` to ask for a GPU, on two threads.
  static Study large() { return small({"sampling.repetitions=2.1e7"}); }

  /// With one thread there is no worker for the CPU, so a GPU that works gets all the work.
  static Table under_auto(int threads = 1) {
    static const Table on_cpu = run(large(), {{"cpu"}});
    Table table = run(large(), {}, {threads});
    EXPECT_EQ(table.rows, on_cpu.rows);
    return table;
  }

  /// That call fails on that device, from its `first` time on.
  static void fail(const std::string& call, int device, cudaError_t error, int first = 1) {
    script().result = [=, seen = 0](const std::string& name, int on) mutable {
      return on == device && name.find(call) != std::string::npos && ++seen >= first ? error
                                                                                     : cudaSuccess;
    };
  }

  static testing::AssertionResult fails(const std::function<void()>& work, std::string_view part) {
    try {
      work();
    } catch (const InputError& error) {
      return testing::AssertionFailure() << "taken for bad input: " << error.what();
    } catch (const std::runtime_error& error) {
      if (std::string_view(error.what()).find(part) != std::string_view::npos)
        return testing::AssertionSuccess();
      return testing::AssertionFailure() << error.what();
    }
    return testing::AssertionFailure() << "nothing failed";
  }
};

TEST_F(ScriptedRuntime, WithoutFaultsTheSelfTestPassesAndAllMemoryComesBack) {
  script().architectures = {75, 121};
  Table table = selftest();
  EXPECT_EQ(table.meta["failed"].number(), 0) << to_json(table.meta);
  for (const int device : {0, 1}) {
    EXPECT_GT(script().kernels_run[device], 20);
    EXPECT_EQ(script().allocated[device], 0);
  }
}

TEST_F(ScriptedRuntime, AutoLeavesTheRuntimeAloneUnlessTheWorkIsWorthIt) {
  const test::Scratch scratch;
  EXPECT_EQ(run(small()).meta["backend"].text(), "cpu");
  run(small({"sampling.method=multinomial", "sampling.repetitions=2e7"}), {}, {1});
  event_histogram(small({"sampling.runs=1e6"}), {});
  run(large(), {{"cpu"}, scratch.path() / "store"});
  run(large(), {{}, scratch.path() / "store"}, {2});
  // The same work in rows that are too short to repay being sent.
  run(small({"sampling.repetitions=500", "sweep.loss.tau={from=0.6, to=0.9, steps=21000}"}), {},
      {1});
  EXPECT_EQ(script().calls, 0);
  EXPECT_EQ(under_auto(2).meta["backend"].text(), "cuda");
}

TEST_F(ScriptedRuntime, UnderAutoTheCpuDrawsBesideTheGpus) {
  script().architectures = {80, 80};
  const Activity activity("run", {3});
  Backend backend({});
  backend.expect_work(1e12);
  ASSERT_EQ(backend.workers(3), 3);
  EXPECT_EQ(backend.open(0)->gpu(), 0);
  EXPECT_EQ(backend.open(1)->gpu(), 1);
  EXPECT_FALSE(backend.open(2)->gpu());
}

TEST_F(ScriptedRuntime, AutoLeavesOutADeviceThatCannotStartAndCudaRefuses) {
  struct Case {
    const char* call;
    cudaError_t error;
    const char* remedy;
  };
  for (const Case& c : {Case{"cudaSetDevice", cudaErrorDevicesUnavailable, "to itself"},
                        Case{"cudaSetDevice", cudaErrorMemoryAllocation, "free some"},
                        Case{"launch", cudaErrorUnsupportedPtxVersion, "update the driver"},
                        Case{"launch", cudaErrorNoKernelImageForDevice, "ARCHITECTURES=native"},
                        Case{"run_body", cudaErrorECCUncorrectable, "nvidia-smi"}}) {
    script() = {};
    fail(c.call, 0, c.error);
    Table table = under_auto();
    EXPECT_EQ(table.meta["backend"].text(), "cpu");
    EXPECT_TRUE(noted(table, c.remedy)) << c.call;
    EXPECT_TRUE(refuses([] { run(small(), {{"cuda"}}); }, {"GPU 0", c.remedy, "backend = cpu"}));
  }
  script() = {.architectures = {80, 80, 61}};
  fail("cudaSetDevice", 0, cudaErrorDevicesUnavailable);
  Table table = under_auto(2);
  EXPECT_EQ(to_json(table.meta["devices"]), "[1]");
  EXPECT_TRUE(noted(table, "sm_61"));
  EXPECT_GT(selftest().meta["failed"].number(), 0);
}

TEST_F(ScriptedRuntime, AFaultInAnyCallHandsTheWorkOnOrEndsItCleanly) {
  // Each fails from its first use after the probe on.
  for (const auto& [call, first] : {std::pair("run_body", 2),
                                    {"launch", 2},
                                    {"MomentSums", 1},
                                    {"cudaMemcpyAsync", 4},
                                    {"cudaMemsetAsync", 3},
                                    {"cudaStreamSynchronize", 2}}) {
    script() = {};
    fail(call, 0, cudaErrorIllegalAddress, first);
    Table table = under_auto();
    EXPECT_EQ(to_json(table.meta["lost_devices"]), "[0]") << call;
    EXPECT_TRUE(noted(table, "error 700")) << call;
    script() = {};
    fail(call, 0, cudaErrorLaunchTimeout, first);
    EXPECT_TRUE(fails([] { run(small(), {{"cuda"}}); }, "watchdog")) << call;
  }
  script() = {.architectures = {80, 80}};
  fail("run_body", 1, cudaErrorLaunchFailure, 4);
  EXPECT_EQ(to_json(under_auto(2).meta["lost_devices"]), "[1]");
}

TEST_F(ScriptedRuntime, TheCommandSavesWhatIsFinishedAndExitsWithOne) {
  const test::Scratch scratch;
  scratch.write("study.toml", std::string(test::noisy_bell) +
                                  "sampling.runs = 1000\nsampling.repetitions = 2e7\n");
  const auto shell = [&](const std::string& command) {
    return test::Process(scratch, command).finish();
  };
  const test::Finished broken =
      shell("SCRIPTED_FAULT_AT=60 " PTM_PTX_PROGRAM
            " run study.toml --backend cuda --threads 1 --store store -o rows.csv");
  EXPECT_EQ(broken.status, 1) << broken.err;
  EXPECT_NE(broken.err.find("GPU 0"), std::string::npos) << broken.err;
  EXPECT_FALSE(exists(scratch.path() / "rows.csv"));
  const double saved = report(scratch.path() / "store").number(0, "repetitions");
  EXPECT_TRUE(saved > 1e4 && saved < 2e7) << saved;
  EXPECT_EQ(shell("ptm run study.toml --backend cpu --store store").out,
            shell("ptm run study.toml --backend cpu").out);
}

TEST_F(ScriptedRuntime, LittleMemoryMeansSmallerBatchesAndNoneIsAnError) {
  const Study study = small({"sampling.runs=1e9", "sampling.repetitions=2e6"});
  const Table expected = run(study, {{"cpu"}});
  script().memory = 2 << 20;
  EXPECT_EQ(run(study, {{"cuda"}}, {1}).rows, expected.rows);
  script().memory = 4096;
  EXPECT_TRUE(fails([&] { run(study, {{"cuda"}}, {1}); }, "free some"));
  EXPECT_TRUE(noted(under_auto(), "free some"));
  EXPECT_EQ(script().allocated[0], 0);
}

TEST_F(ScriptedRuntime, ADeviceThatDisagreesWithTheCpuIsNotUsed) {
  // Everything, only the totals, and only the records: the probe sees just the first.
  script().garbles = [](int, std::size_t) { return true; };
  EXPECT_TRUE(refuses([] { run(small(), {{"cuda"}}); }, {"other numbers"}));
  script().garbles = [](int, std::size_t bytes) { return bytes > sizeof(kernels::Sums); };
  EXPECT_TRUE(noted(under_auto(), "warning: GPU 0"));
  EXPECT_TRUE(fails([] { run(small(), {{"cuda"}}); }, "other numbers"));
  script().garbles = [](int, std::size_t bytes) { return bytes > 1000; };
  EXPECT_TRUE(fails([] { event_histogram(small(), {.backend = {"cuda"}}); }, "other numbers"));
}

TEST_F(ScriptedRuntime, TheDriverAndTheVisibleDevicesAreExplained) {
  const auto named = [] { run(small(), {{"cuda"}}); };
  script().driver = 0;
  EXPECT_TRUE(refuses(named, {"no NVIDIA driver"}));
  EXPECT_TRUE(under_auto().meta["notes"].items().empty());
  script().driver = 11080;
  EXPECT_TRUE(refuses(named, {"needs a driver for CUDA", "older toolkit"}));
  EXPECT_TRUE(noted(under_auto(), "older toolkit"));

  script() = {.architectures = {}};
  setenv("CUDA_VISIBLE_DEVICES", "", 1);
  EXPECT_TRUE(refuses(named, {"CUDA_VISIBLE_DEVICES is \"\""}));
  EXPECT_TRUE(under_auto().meta["notes"].items().empty());
  setenv("CUDA_VISIBLE_DEVICES", "GPU-mistyped", 1);
  EXPECT_TRUE(noted(under_auto(), "nvidia-smi -L"));

  script() = {};
  setenv("CUDA_VISIBLE_DEVICES", "GPU-8932f937", 1);
  EXPECT_TRUE(run(small(), {{"cuda"}}).meta["notes"].items().empty());
  EXPECT_TRUE(refuses(
      [] {
        run(small(), {{"cuda", "auto", {3}}});
      },
      {"among 0", "GPU-8932f937", "from 0"}));
  setenv("CUDA_VISIBLE_DEVICES", "MIG-d9a47cfb,MIG-0812b597", 1);
  EXPECT_TRUE(noted(run(small(), {{"cuda"}}), "one rank or shard for each"));
}

TEST_F(ScriptedRuntime, AForkedProcessUsesTheCpuAndSaysWhy) {
  run(small(), {{"cuda"}}, {1});
  const Table expected = run(large(), {{"cpu"}}, {1});
  const pid_t child = fork();
  if (child == 0) {
    const int calls = script().calls;
    const Table table = run(large(), {}, {1});
    _exit(table.rows == expected.rows && noted(table, "spawn") && script().calls == calls &&
                  refuses([] { run(small(), {{"cuda"}}, {1}); }, {"forked"})
              ? 0
              : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
}

}  // namespace
}  // namespace ptm
