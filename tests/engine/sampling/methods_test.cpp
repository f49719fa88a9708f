#include <boost/math/distributions/binomial.hpp>

#include "base/math/normal.hpp"
#include "engine/sampling/alias_table.hpp"
#include "engine/sampling/direct.hpp"
#include "engine/sampling/multinomial.hpp"
#include "engine/sampling/sampler.hpp"
#include "protocols/fixed/power.hpp"
#include "support/experiments.hpp"
#include "support/patterns.hpp"
#include "support/slices.hpp"

namespace ptm {
namespace {

using test::chi_square_score;

double binomial_probability(double trials, double probability, double count) {
  return pdf(boost::math::binomial(trials, probability), count);
}

Table sampled(const std::vector<std::string>& settings) {
  return run(test::study(test::noisy_bell, settings));
}

TEST(Methods, AllGiveTheBinomialDistributionOfTallies) {
  constexpr int runs = 6, repetitions = 20'000;
  const Prepared point(test::point(test::study(test::noisy_bell, {"state.photons=2"})), {}, 1);
  std::vector<double> expected;
  for (int site = 0; site < (runs + 1) * (runs + 1); ++site) {
    const int second = site / (runs + 1), third = site % (runs + 1);
    expected.push_back(repetitions *
                       binomial_probability(runs, (1 + point.model->exact[0]) / 2, second) *
                       binomial_probability(runs, (1 + 2 * point.model->exact[1]) / 3, third));
  }
  const auto device = kernels::open_cpu(kernels::cpu_targets().front());
  for (const Method method : {Method::direct, Method::table, Method::multinomial, Method::counts}) {
    Sampler sampler(
        {point.experiment, *point.protocol, *point.model, runs, RandomKey(2, point.content, runs)},
        method, 0.1);
    std::vector<double> observed(expected.size());
    const auto tallies = test::drawn_tallies(sampler, *device, 0, runs * repetitions);
    for (std::size_t i = 0; i < tallies.size(); i += 2)
      ++observed[tallies[i] * (runs + 1) + tallies[i + 1]];
    EXPECT_LT(chi_square_score(observed, expected), 5) << name_of(method);
  }
}

TEST(MethodsLarge, TheSpreadMatchesTheRealPartModel) {
  for (const char* method : {"direct", "table", "multinomial", "counts"}) {
    const Table table = sampled({"sampling.runs=[10, 100]", "sampling.repetitions=1e5",
                                 fmt::format("sampling.method={}", method)});
    for (const std::size_t row : {0, 1}) {
      for (const std::string witness : {"linear", "quadratic"}) {
        const double model = table.number(row, witness + "_sd_model");
        EXPECT_NEAR(table.number(row, witness + "_sd") / model, 1, 5 / std::sqrt(2e5)) << method;
        EXPECT_GT(table.number(row, witness + "_sd_paper") / model, 1.05);
        EXPECT_NEAR(table.number(row, witness + "_mean"), table.number(row, witness + "_exact"),
                    5 * model / std::sqrt(1e5));
      }
    }
  }
}

TEST(MethodsLarge, DirectDrawsEveryKindOfNoiseAsExactAveragesIt) {
  for (const char* per : {"copy", "run"}) {
    for (const char* bounds : {"clip", "truncate"}) {
      for (const int photons : {1, 4, 30}) {
        const std::string kind = fmt::format("per='{}', bounds='{}'", per, bounds);
        const Table table =
            sampled({fmt::format("state.photons={}", photons), "loss.tau=0.97",
                     "copy.2.state={alpha=0.9, phase=0.5}", "copy.3.loss.tau_a=0.9", "noise={}",
                     fmt::format("noise.loss.tau_a={{sigma=0.08, {}}}", kind),
                     fmt::format("noise.state.alpha={{sigma=0.2, {}}}", kind),
                     "noise.state.phase={sigma=0.4}", "sampling.runs=2e7", "sampling.method=direct",
                     "measure.tolerance=1e-6"});
        for (const std::string moment : {"p2", "p3"}) {
          EXPECT_NEAR(table.number(0, moment + "_mean"), table.number(0, moment + "_exact"),
                      5 / std::sqrt(2e7))
              << kind << photons;
        }
      }
    }
  }
}

TEST(Methods, TheKernelForThePapersNoiseEqualsTheGeneralOne) {
  const auto device = kernels::open_cpu(kernels::cpu_targets().front());
  for (const char* photons : {"state.photons=1", "state.photons=4", "state.photons=40"}) {
    const DirectPlan direct(
        test::experiment(test::study(test::noisy_bell, {photons, "loss.tau=0.95"})).source, 3,
        RandomKey(1, {}, 1));
    kernels::NoonPlan plan = direct.get();
    ASSERT_TRUE(plan.paper_noise);
    const auto hits = test::tallied(*device, plan, {0, 100'000, 100});
    plan.paper_noise = false;
    EXPECT_EQ(test::tallied(*device, plan, {0, 100'000, 100}), hits);
  }
}

TEST(Methods, DriftIsSharedByARepetitionsRunsAndCircuits) {
  // With alpha = 1 the state is |1,0> after loss: p2 = t^2 + (1 - t)^2 and p3 = (3 p2 - 1) / 2.
  double mean = 0, square = 0;
  test::over_normal(0.8, 0.1, 0, 1, false, 400, [&](double weight, double t) {
    mean += weight * (t * t + (1 - t) * (1 - t));
    square += weight * std::pow(t * t + (1 - t) * (1 - t), 2);
  });
  const double deviation = std::sqrt(square - mean * mean + (1 - square) / 2000);
  for (const char* method : {"direct", "table", "multinomial", "counts"}) {
    const Table table =
        sampled({"state.alpha=1", "loss.tau=0.8", "noise={loss.tau={sigma=0.1, per='repetition'}}",
                 "sampling.runs=2000", "sampling.repetitions=2000",
                 fmt::format("sampling.method={}", method)});
    EXPECT_NEAR(table.number(0, "p2_exact"), mean, 1e-9);
    EXPECT_NEAR(table.number(0, "p2_mean"), mean, 5 * deviation / std::sqrt(2000)) << method;
    EXPECT_NEAR(table.number(0, "p2_sd") / deviation, 1, 5 / std::sqrt(4000)) << method;
    // The drift cancels in the linear witness only if both circuits see the same one.
    EXPECT_LT(table.number(0, "linear_sd"), 1.1 * table.number(0, "linear_sd_model")) << method;
  }
}

TEST(MethodsLarge, APureOrEmptyStateNeverShowsAnotherClass) {
  for (const char* method : {"direct", "table", "multinomial", "counts"}) {
    const std::string runs =
        draws_runs(method_named(method)) ? "sampling.runs=3e6" : "sampling.runs=1e15";
    const Table table = sampled({"noise={}", "state.alpha=0.6", "sweep.loss.tau=[0, 1]",
                                 "sweep.state.photons=[1, 5, 200]", runs,
                                 fmt::format("sampling.method={}", method)});
    for (std::size_t row = 0; row < table.rows.size(); ++row) {
      EXPECT_EQ(table.number(row, "p2_mean"), 1) << method;
      EXPECT_EQ(table.number(row, "p3_mean") == 1, table.number(row, "loss.tau") == 0) << method;
      EXPECT_EQ(table.number(row, "optimal_negative"), table.number(row, "loss.tau")) << method;
    }
  }
}

TEST(MethodsLarge, CountsPastTwoToTheThirtyTwo) {
  for (const char* method : {"direct", "table"}) {
    const Table table = sampled({"loss.tau=0.95", "measure.orders=[2]", "sampling.runs=5e9",
                                 fmt::format("sampling.method={}", method)});
    const double p2 = table.number(0, "p2_exact");
    ASSERT_GT(5e9 * (1 + p2) / 2, 0x1p32);
    EXPECT_NEAR(table.number(0, "p2_mean"), p2, 5 * std::sqrt((1 - p2 * p2) / 5e9)) << method;
  }
}

TEST(Methods, HigherOrdersAreSampled) {
  for (const char* method : {"table", "multinomial", "counts"}) {
    const Table table =
        sampled({"measure.orders=[2, 3, 4, 5, 6]", "copy.2.state.phase=0.8", "sampling.runs=1e5",
                 "sampling.repetitions=40", fmt::format("sampling.method={}", method)});
    for (const std::string name : {"p4", "p5", "p6", "hankel5", "descartes4", "descartes6"}) {
      EXPECT_NEAR(table.number(0, name + "_mean"), table.number(0, name + "_exact"),
                  5 * table.number(0, name + "_sd") / std::sqrt(40))
          << name;
      EXPECT_LT(table.number(0, name + "_sd"), 0.005);
    }
    EXPECT_EQ(table.number(0, "hankel5_negative"), 1);
  }
}

TEST(MethodsLarge, CountsCertifiesAsOftenAsTheBinomialSumsSay) {
  constexpr double repetitions = 1e7;
  for (const std::int64_t runs : {1500, 2000'000, 1'000'000'000}) {
    // Near the edge, where most repetitions would be left to the host.
    const double tau = 0.5 + 11 / std::sqrt(static_cast<double>(runs));
    const Table table =
        sampled({"noise={}", fmt::format("loss.tau={}", tau), fmt::format("sampling.runs={}", runs),
                 fmt::format("sampling.repetitions={}", repetitions)});
    const double power = certification_power(
        std::array{MomentPair{table.number(0, "p2_exact"), table.number(0, "p3_exact")}},
        {runs, runs}, five_sigma_level);
    ASSERT_GT(power * (1 - power), 0.01);
    EXPECT_NEAR(table.number(0, "certified"), power, 2.5 / std::sqrt(repetitions)) << runs;
  }
}

TEST(Methods, OneThatCannotServeNamesOneThatCan) {
  for (const char* obstacle : {"state={family='cat', alpha=1, beta=1}", "detector.max_count=1",
                               "measure.orders=[2, 4]", "copy.2.state.photons=2"}) {
    EXPECT_TRUE(test::refuses(
        [&] {
          sampled({obstacle, "sampling.runs=10", "sampling.method=direct"});
        },
        {"sampling.method", "`table`"}));
  }
  EXPECT_TRUE(test::refuses(
      [] {
        sampled({"sampling.runs=1e15", "sampling.repetitions=1e6", "sampling.method=table"});
      },
      {"`multinomial`"}));
  EXPECT_EQ(sampled({"sampling.runs=10"}).meta["method"].text(), "counts");
}

TEST(Binomial, IsExactFromOneTrialToAQuadrillion) {
  constexpr int draws = 200'000;
  for (const auto& [trials, probability] : std::vector<std::pair<double, double>>{{1, 0.3},
                                                                                  {10, 0.9},
                                                                                  {23, 0.5},
                                                                                  {25, 0.5},
                                                                                  {1000, 0.0121},
                                                                                  {1000, 0.4},
                                                                                  {1e15, 3e-15},
                                                                                  {1e15, 4e-14},
                                                                                  {1e12, 0.3},
                                                                                  {1e15, 0.7}}) {
    const BinomialSampler sampler(static_cast<std::int64_t>(trials), probability, 1 - probability);
    const double mean = trials * probability, deviation = std::sqrt(mean * (1 - probability));
    // Wide distributions are normal to 1e-6, and are binned by their quantiles.
    const bool wide = deviation > 1e5;
    std::vector<double> observed(wide ? 200 : 1001), expected(observed.size(), 1.0 * draws / 200);
    double odd = 0;
    for (int i = 0; i < draws; ++i) {
      PhiloxEngine engine({{9, 9}, 0}, i);
      const std::int64_t count = sampler(engine);
      ++observed.at(
          wide ? static_cast<int>(200 * normal_cdf((static_cast<double>(count) - mean) / deviation))
               : count);
      odd += static_cast<double>(count % 2);
    }
    for (int count = 0; !wide && count <= 1000; ++count) {
      const double poisson = std::exp(count * std::log(mean) - mean - std::lgamma(count + 1));
      expected[count] = draws * (count > trials ? 0
                                 : trials > 1e9 ? poisson
                                                : binomial_probability(trials, probability, count));
    }
    EXPECT_LT(chi_square_score(observed, expected), 5) << trials << ' ' << probability;
    if (wide) {
      EXPECT_NEAR(odd, draws / 2.0, 2.5 * std::sqrt(draws));
    }
  }
  PhiloxEngine engine({}, 0);
  EXPECT_EQ(BinomialSampler(1'000'000'000'000'000, 0, 1)(engine), 0);
  EXPECT_EQ(BinomialSampler(1'000'000'000'000'000, 1, 0)(engine), 1'000'000'000'000'000);
}

TEST(AliasTable, HoldsEveryWeightExactly) {
  for (const std::vector<double>& weights :
       {std::vector{1.0}, {0.5, 0.5}, {0.7, 0, 1e-9, 0.2, 0.1 - 1e-9}}) {
    const AliasTable table(weights);
    const kernels::PatternPlan plan = table.plan({});
    std::vector<double> held(std::size_t{1} << plan.bits);
    for (std::size_t slot = 0; slot < held.size(); ++slot) {
      const double kept = plan.keep[slot] * 0x1p-32 + 0.5;
      held[slot] += kept / static_cast<double>(held.size());
      held[plan.alias[slot]] += (1 - kept) / static_cast<double>(held.size());
    }
    for (std::size_t i = 0; i < held.size(); ++i) {
      const double weight = i < weights.size() ? weights[i] : 0;
      EXPECT_NEAR(held[i], weight, weight == 0 ? 0 : 1e-10);
    }
  }
}

}  // namespace
}  // namespace ptm
