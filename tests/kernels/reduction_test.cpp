#include <random>

#include "protocols/fixed/certification_edge.hpp"
#include "protocols/fixed/estimator.hpp"
#include "support/backends.hpp"

namespace ptm::kernels {
namespace {

using Reductions = test::EveryBackend;
INSTANTIATE_TEST_SUITE_P(, Reductions, test::every_backend(), test::backend_name);

/// Pairs of tallies around the edge of certification, with p2 on both sides of 1/2.
std::vector<std::uint64_t> tallies_near_edge(std::int64_t runs, std::size_t count,
                                             std::mt19937_64& engine) {
  std::vector<std::uint64_t> tallies(2 * count);
  std::normal_distribution<double> normal;
  const auto trials = static_cast<double>(runs);
  const auto tally = [&](double share) {
    return std::llround(trials * std::clamp(share, 0.0, 1.0));
  };
  for (std::size_t i = 0; i < count; ++i) {
    const double p2 = 0.5 + 5 * normal(engine) / std::sqrt(trials);
    const double p3 = ptm::optimal_bound(p2) + (2 * normal(engine) - 4) / std::sqrt(trials);
    tallies[i] = tally((1 + p2) / 2);
    tallies[count + i] = tally((1 + 2 * p3) / 3);
  }
  return tallies;
}

TEST_P(Reductions, GiveTheHostsTotalsAndLeaveItLessAndLess) {
  constexpr std::size_t count = 1500;
  constexpr double level = 1e-3;
  const auto device = Backend(options).open(0);
  std::mt19937_64 engine(1);
  for (const std::int64_t runs : {1LL, 2LL, 300LL, 1'000'000'000'000'000LL}) {
    for (const bool by_sites : {false, true}) {
      if (by_sites && runs > 300) continue;
      const Grid grid{{0, 0},
                      {static_cast<std::uint32_t>(runs + 1), static_cast<std::uint32_t>(runs + 1)}};
      Estimator estimator(std::array{2, 3}, runs, level);
      CertificationEdge edge(runs, level);
      std::size_t undecided = 0;
      for (int round = 0; round < 3; ++round) {
        const std::vector<std::uint64_t> tallies = tallies_near_edge(runs, count, engine);
        Totals expected;
        for (std::size_t i = 0; i < count; ++i)
          estimator.add(std::array{tallies[i], tallies[count + i]}, expected, nullptr);
        device->begin_batch(0, count, 2);
        device->load_tallies(tallies);
        if (by_sites) device->count_sites(grid);
        const ReductionPlan plan{runs, 2, true, edge.table()};
        const Reduction reduction =
            by_sites ? device->reduce_sites(plan, grid) : device->reduce(plan);
        Totals totals(std::begin(reduction.sums.totals), std::end(reduction.sums.totals));
        totals.back() += edge.certified_among(reduction.undecided);
        EXPECT_EQ(totals_text(totals), totals_text(expected)) << runs;
        EXPECT_EQ(totals.back() > 0, runs >= 300);
        undecided = reduction.undecided.size();
      }
      EXPECT_LT(undecided, count / 6) << runs;
    }
  }
}

TEST_P(Reductions, RefuseByABoundOnlyWhatThePValueRefuses) {
  constexpr std::size_t count = 1000;
  const auto device = Backend(options).open(0);
  std::mt19937_64 engine(3);
  for (const std::int64_t runs : {1LL, 5LL, 300LL, 1'000'000'000'000LL}) {
    const std::vector<std::uint64_t> tallies = tallies_near_edge(runs, count, engine);
    device->begin_batch(0, count, 2);
    device->load_tallies(tallies);
    const EdgeBin unknown{-1, runs + 1};
    const std::vector<Tallied> left =
        device->reduce({runs, 2, true, {0, 0, {&unknown, 1}, critical_statistic(1e-3)}}).undecided;
    std::size_t certified = 0;
    for (std::size_t i = 0; i < count; ++i) {
      const Tallied item = BatchItems{tallies.data(), count, true}[i];
      const auto misses = [&](int circuit) {
        return static_cast<double>(runs - item.zeros[circuit]);
      };
      const auto trials = static_cast<double>(runs);
      ASSERT_FALSE(statistic_bound(item, runs) <
                   ppt_statistic(trials, misses(0), trials, misses(1)));
      certified += ppt_p_value({runs, item.zeros[0], runs, item.zeros[1]}) <= 1e-3 ? 1 : 0;
    }
    for (const Tallied& item : left)
      certified -= ppt_p_value({runs, item.zeros[0], runs, item.zeros[1]}) <= 1e-3 ? 1 : 0;
    EXPECT_EQ(certified, 0) << runs;
    EXPECT_LT(left.size(), 0.85 * count) << runs;
  }
}

TEST(CertificationEdge, NeverDisagreesWithThePValue) {
  constexpr std::size_t count = 20'000;
  std::mt19937_64 engine(2);
  for (const std::int64_t runs : {40, 1023, 1024, 100'000}) {
    const std::vector<std::uint64_t> tallies = tallies_near_edge(runs, count, engine);
    CertificationEdge edge(runs, 0.01);
    std::vector<Tallied> items;
    for (std::size_t i = 0; i < count; ++i)
      items.push_back(BatchItems{tallies.data(), count, true}[i]);
    edge.certified_among(items);
    // Whatever the table claims, at its very limits and for counts outside its window too.
    int claims = 0;
    for (std::int64_t zeros2 = 0; zeros2 <= runs; zeros2 += 1 + runs / 1500) {
      const EdgeBin bin = edge.table().bins.data[edge.table().bin_of(zeros2)];
      for (const std::int64_t zeros3 : {bin.certified_up_to, bin.refused_from}) {
        if (zeros3 < 0 || zeros3 > runs) continue;
        ASSERT_EQ(ppt_p_value({runs, zeros2, runs, zeros3}) <= 0.01, zeros3 == bin.certified_up_to)
            << runs << ' ' << zeros2 << ' ' << zeros3;
        ++claims;
      }
    }
    EXPECT_GT(claims, 20);
  }
}

}  // namespace
}  // namespace ptm::kernels
