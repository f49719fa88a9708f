#include <latch>

#include "app/commands/run_table.hpp"
#include "base/runtime/activity.hpp"
#include "engine/scheduling/workers.hpp"
#include "kernels/cpu/cpu_device.hpp"
#include "support/experiments.hpp"
#include "support/helpers.hpp"

namespace ptm {
namespace {

Table ran(const std::vector<std::string>& settings, const Control& control = {}) {
  return run(test::study(test::noisy_bell, settings), {}, control);
}

TEST(Run, UndefinedValuesAreEmpty) {
  const Table table = ran({"sampling.runs=1"});
  for (const char* column : {"p2_sd", "optimal_sd", "quadratic_mean", "quadratic_negative",
                             "quadratic_sd_model", "quadratic_sd_paper"}) {
    EXPECT_EQ(table.at(0, column), Cell()) << column;
  }
  EXPECT_EQ(std::abs(table.number(0, "p2_mean")), 1);
}

TEST(Run, SmallExperimentsMatchTheirEnumeration) {
  // Two runs of a pure Bell state: p2 is 1, and p3 is 1, 1/4 or -1/2 with the probabilities 1:2:1.
  const Table table =
      ran({"noise={}", "loss.tau=1", "sampling.runs=2", "sampling.repetitions=1e6"});
  for (const std::string witness : {"linear", "quadratic", "optimal"}) {
    EXPECT_NEAR(table.number(0, witness + "_negative"), 0.75, 5 * std::sqrt(0.75 * 0.25 / 1e6));
    EXPECT_NEAR(table.number(0, witness + "_mean"), -0.75, 5 * 0.53 / 1e3);
  }
}

TEST(Run, GivesTheIntervalOfItsCertificates) {
  const Table none = ran({"loss.tau=0.4", "sampling.runs=100", "sampling.repetitions=2e4"});
  EXPECT_EQ(none.number(0, "certified_low"), 0);
  EXPECT_NEAR(none.number(0, "certified_high"), 1 - std::pow(0.025, 1 / 2e4), 1e-15);
  EXPECT_TRUE(test::noted(none.summary, "0 of 20000 repetitions"));
  EXPECT_TRUE(test::noted(none.summary, "0.000184"));
  for (const char* protocol : {"measure.protocol=fixed", "measure.protocol=randomized"}) {
    const Table all = ran({protocol, "sampling.runs=1e6", "sampling.repetitions=10"});
    EXPECT_NEAR(all.number(0, "certified_low"), std::pow(0.025, 0.1), 1e-14);
    EXPECT_EQ(all.number(0, "certified_high"), 1);
    EXPECT_EQ(all.summary.size(), 1);
  }
}

TEST(Run, ARowDoesNotChangeWhenTheStudyGrows) {
  const Table small = ran({"sampling.runs=100", "sampling.repetitions=20", "sweep.loss.tau=[0.8]"});
  const Table large = ran({"sampling.runs=[10, 100]", "sampling.repetitions=20",
                           "sweep.loss.tau={from=0.6, to=1, steps=5}"});
  EXPECT_EQ(large.rows[5], small.rows[0]);
  EXPECT_NE(ran({"sampling.runs=100", "sampling.repetitions=20", "sweep.loss.tau=[0.8]",
                 "sampling.seed=0"})
                .rows,
            small.rows);
}

TEST(Run, AnAbsentSeedIsDrawnAndReported) {
  Table first = ran({"sampling={runs=1e9}"});
  EXPECT_NE(ran({"sampling={runs=1e9}"}).meta["seed"].cell(), first.meta["seed"].cell());
  EXPECT_EQ(ran({"sampling.runs=1e9", "sampling.seed=" + to_json(first.meta["seed"])}).rows,
            first.rows);
}

TEST(Run, ReportsProgressAndObeysAStop) {
  std::atomic<bool> stop = false;
  std::string line;
  const Control control{2, &stop, [&](const Progress& progress) {
                          line = progress.describe();
                          stop = true;
                        }};
  EXPECT_THROW(ran({"sampling.runs=1e15", "sampling.method=direct"}, control), Interrupted);
  EXPECT_NE(line.find("runs/s"), std::string::npos);
  EXPECT_NE(line.find(" left"), std::string::npos);
}

/// Does not come back from its first launch before every device has one, and the host has begun on
/// the next point. A scheduler that did these in turn would hang.
class WaitingDevice final : public kernels::CpuDevice {
 public:
  explicit WaitingDevice(std::latch& everyone)
      : CpuDevice(kernels::cpu_target(kernels::cpu_targets().front())), everyone_(everyone) {}

  [[nodiscard]] std::optional<int> gpu() const override { return 0; }
  std::vector<kernels::SliceResult> finish() override {
    if (!std::exchange(arrived_, true)) everyone_.arrive_and_wait();
    return CpuDevice::finish();
  }

 private:
  std::latch& everyone_;
  bool arrived_ = false;
};

TEST(Workers, KeepEveryDeviceBusyWhileTheHostPreparesTheNextPoint) {
  constexpr int devices = 3;
  constexpr std::int64_t runs = 1'000'000;
  const Activity activity("run", {});
  const Points points(test::study(test::noisy_bell, {"sweep.loss.tau=[0.6, 0.9]"}));
  std::latch everyone(devices + 1);
  std::atomic<int> preparations = 0;
  PreparedPoints prepared(
      [&](std::size_t index) {
        ++preparations;
        if (index == 1) everyone.count_down();
        return Prepared(points.at(index).sampled(points.orders()), {}, 1);
      },
      4);
  const RowList results{{.protocol = points.protocol()},
                        {2, {{.low = 1}, runs, 0.1, Method::direct}}};
  RunTable rows(results);
  Scheduler scheduler(results, {2e7, 2e7}, 1, {}, devices,
                      {[&](std::size_t row, const JobRecord& job) { rows.add(row, job); }});
  const WorkerContext context{results.study, results.rows, 1, prepared, {[&](int) {
                                return std::make_unique<WaitingDevice>(everyone);
                              }}};
  for (Workers workers(context, scheduler, devices); !workers.wait_for(std::chrono::seconds(1));) {
  }
  EXPECT_EQ(preparations, 2);
  const Table table = rows.finish().whole();
  EXPECT_NEAR(table.number(0, "p2_mean"), table.number(0, "p2_exact"), 5 / std::sqrt(runs));
  EXPECT_NEAR(table.number(1, "p3_mean"), table.number(1, "p3_exact"), 5 / std::sqrt(runs));
}

TEST(Workers, AndTheirLoopsStayWithinTheCapOnThreads) {
  for (const int cap : {1, 2, 3}) {
    const Activity activity("run", {cap});
    const SampledPoint point = test::point(test::study(test::noisy_bell));
    std::mutex mutex;
    int busy = 0, most_busy = 0;
    const auto compute = [&](std::size_t) {
      for (const int step : {1, -1}) {
        std::this_thread::sleep_for(std::chrono::milliseconds(step > 0 ? 0 : 2));
        const std::lock_guard lock(mutex);
        most_busy = std::max(most_busy, busy += step);
      }
    };
    PreparedPoints prepared(
        [&](std::size_t) {
          parallel_for(8, compute);
          return Prepared(point, {}, 1);
        },
        8);
    constexpr std::size_t points = 8;
    const RowList results{{.protocol = point.protocol},
                          {points, {{.low = 1}, 10, 0.1, Method::table}}};
    Scheduler scheduler(results, std::vector<double>(points, 1e9), 1, {}, cap,
                        {[](std::size_t, const JobRecord&) {}});
    work_through({results.study, results.rows, 1, prepared, {[](int) {
                    return kernels::open_cpu("scalar");
                  }}},
                 scheduler, cap);
    EXPECT_GE(most_busy, 1);
    EXPECT_LE(most_busy, cap);
  }
}

}  // namespace
}  // namespace ptm
