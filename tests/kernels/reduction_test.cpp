#include <numbers>
#include <numeric>
#include <random>

#include "physics/criteria/moment_criteria.hpp"
#include "protocols/fixed/certification_edge.hpp"
#include "protocols/fixed/estimator.hpp"
#include "support/backends.hpp"
#include "support/slices.hpp"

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
    tallies[2 * i] = tally((1 + p2) / 2);
    tallies[2 * i + 1] = tally((1 + 2 * p3) / 3);
  }
  return tallies;
}

Tallied item_of(const std::vector<std::uint64_t>& tallies, std::size_t i) {
  return {
      {static_cast<std::int64_t>(tallies[2 * i]), static_cast<std::int64_t>(tallies[2 * i + 1])},
      1};
}

TEST_P(Reductions, GiveTheHostsTotalsAndLeaveItLessAndLess) {
  constexpr std::size_t count = 1501;
  const auto device = Backend(options).open(0);
  std::mt19937_64 engine(1);
  for (const std::int64_t runs : {1LL, 2LL, 30LL, 300LL, 1'000'000'000'000'000LL}) {
    for (const bool by_sites : {false, true}) {
      if (by_sites && runs > 300) continue;
      // Each level has an edge of its own.
      Estimator estimator(std::array{2, 3}, std::array{runs, runs}, by_sites ? 1e-3 : 1.1e-3);
      estimator.expect();
      std::size_t undecided = 0;
      for (int round = 0; round < 3; ++round) {
        const std::vector<std::uint64_t> tallies = tallies_near_edge(runs, count, engine);
        Totals expected, totals;
        for (std::size_t i = 0; i < count; ++i)
          estimator.add(std::span(tallies).subspan(2 * i, 2), expected, nullptr);

        const ReductionPlan plan = estimator.plan(by_sites ? 1 << 30 : 0, {});
        ASSERT_EQ(std::get<MomentPlan>(plan).grid.sites() > 0, by_sites);
        const SliceResult result =
            test::result_of(*device, {0, count, 2, {HostTallies{tallies}}, plan});
        estimator.add_reduced(result, totals);
        EXPECT_EQ(totals_text(totals), totals_text(expected)) << runs;
        EXPECT_EQ(totals.back() > 0, runs >= 30);
        undecided = result.undecided.size();
      }
      EXPECT_LT(undecided, count / 6) << runs;
    }
  }
}

TEST_P(Reductions, ListEveryUndecidedRepetitionHoweverMany) {
  constexpr std::size_t count = 5000;
  std::mt19937_64 engine(4);
  const std::vector<std::uint64_t> tallies = tallies_near_edge(300, count, engine);
  const std::array<MeasuredOrder, 2> orders{{{2, 300}, {3, 300}}};
  const EdgeBin unknown{-1, 301};
  const RowSlice slice{0,
                       count,
                       2,
                       {HostTallies{tallies}},
                       MomentPlan{view_of(orders), {}, 3, false, {0, 0, {&unknown, 1}}}};
  const SliceResult result = test::result_of(*Backend(options).open(0), slice);
  EXPECT_EQ(result.undecided.size(), count);
  EXPECT_TRUE(agree(result, test::result_of(*open_cpu("scalar"), slice)));
}

/// Cumulative counts of the classes of each order, from a few runs so that many witnesses are 0.
std::vector<std::uint64_t> random_tallies(std::span<const int> orders,
                                          std::span<const std::int64_t> runs, std::size_t count,
                                          std::mt19937_64& engine) {
  std::vector<std::uint64_t> tallies;
  for (std::size_t i = 0; i < count * orders.size(); ++i) {
    const std::size_t first = tallies.size(), own = i % orders.size();
    const auto most = static_cast<std::uint64_t>(runs[own]);
    for (int m = 0; m < orders[own] / 2; ++m)
      tallies.push_back(most - engine() % (most + 1) * (engine() % 3) / 2);
    std::sort(tallies.begin() + static_cast<std::ptrdiff_t>(first), tallies.end());
  }
  return tallies;
}

/// The estimates of one repetition, by long doubles and the library's eigenvalues.
std::vector<double> plain_estimates(std::span<const int> orders, std::span<const std::int64_t> runs,
                                    const std::uint64_t* tallies) {
  std::vector<Bounded> moments, witnesses;
  std::vector<double> estimates;
  for (const int order : orders) {
    const auto all = static_cast<std::uint64_t>(runs[moments.size()]);
    long double sum = 0;
    for (int m = 0; m <= order / 2; ++m) {
      const std::uint64_t count = (m < order / 2 ? tallies[m] : all) - (m > 0 ? tallies[m - 1] : 0);
      sum += count * std::cos(2 * std::numbers::pi_v<long double> * m / order);
    }
    moments.push_back({estimates.emplace_back(static_cast<double>(sum / all))});
    tallies += order / 2;
  }
  MomentCriteria(orders).evaluate(moments, witnesses);
  for (const Bounded& witness : witnesses) estimates.push_back(witness.value);
  return estimates;
}

TEST_P(Reductions, OfEveryOrderAgreeWithTheHostAndWithPlainEigenvalues) {
  constexpr std::size_t count = 43;
  const auto device = Backend(options).open(0);
  std::mt19937_64 engine(5);
  std::vector<int> all(max_order - 1);
  std::iota(all.begin(), all.end(), 2);
  for (const std::vector<int>& orders :
       {{2, 3, 4, 5}, {4}, {3, 5}, {2, 3, 6}, {2, 3, 4, 5, 6, 7}, all}) {
    for (const std::int64_t least : {2LL, 1'000'000LL}) {
      std::vector<std::int64_t> runs(orders.size());
      std::iota(runs.begin(), runs.end(), least);
      const std::vector<std::uint64_t> tallies = random_tallies(orders, runs, count, engine);
      const std::size_t rows = tally_count(orders);
      Estimator estimator(orders, runs, 0.01);
      Totals expected, totals;
      for (std::size_t i = 0; i < count; ++i) {
        std::vector<double> listed;
        estimator.add(std::span(tallies).subspan(i * rows, rows), expected, &listed);
        const std::vector<double> plain = plain_estimates(orders, runs, &tallies[i * rows]);
        for (std::size_t at = 0; at < plain.size(); ++at) {
          // The quadratic witness is corrected for its bias.
          if (at == orders.size() + MomentCriteria::quadratic) continue;
          ASSERT_NEAR(listed[at], plain[at], 2e-13) << orders.back() << ' ' << at;
        }
      }
      estimator.expect();
      estimator.add_reduced(test::result_of(*device, {0,
                                                      count,
                                                      static_cast<int>(rows),
                                                      {HostTallies{tallies}},
                                                      estimator.plan(count, {})}),
                            totals);
      EXPECT_EQ(totals_text(totals), totals_text(expected)) << orders.back();
    }
  }
}

TEST_P(Reductions, RefuseByABoundOnlyWhatThePValueRefuses) {
  constexpr std::size_t count = 1000;
  const auto device = Backend(options).open(0);
  std::mt19937_64 engine(3);
  for (const std::int64_t runs : {1LL, 5LL, 300LL, 1'000'000'000'000LL}) {
    for (const std::int64_t factor : {1, 3}) {
      std::vector<std::uint64_t> tallies = tallies_near_edge(runs, count, engine);
      for (std::size_t i = 1; i < tallies.size(); i += 2) tallies[i] *= factor;
      const std::array<MeasuredOrder, 2> orders{{{2, runs}, {3, factor * runs}}};
      const EdgeBin unknown{-1, factor * runs + 1};
      const MomentPlan plan{
          view_of(orders), {}, 3, false, {0, 0, {&unknown, 1}, critical_statistic(1e-3)}};
      const std::vector<Tallied> left =
          test::result_of(*device, {0, count, 2, {HostTallies{tallies}}, plan}).undecided;
      const auto certifies = [&](const Tallied& item) {
        return ppt_p_value({runs, item.zeros[0], factor * runs, item.zeros[1]}) <= 1e-3 ? 1 : 0;
      };
      std::size_t certified = 0;
      for (std::size_t i = 0; i < count; ++i) {
        const Tallied item = item_of(tallies, i);
        const auto all = [&](int circuit) { return static_cast<double>(orders[circuit].runs); };
        const auto misses = [&](int circuit) {
          return all(circuit) - static_cast<double>(item.zeros[circuit]);
        };
        ASSERT_FALSE(statistic_bound(item, orders.data()) <
                     ppt_statistic(all(0), misses(0), all(1), misses(1)));
        certified += certifies(item);
      }
      for (const Tallied& item : left) certified -= certifies(item);
      EXPECT_EQ(certified, 0) << runs;
      EXPECT_TRUE(factor > 1 || left.size() < 0.85 * count) << runs;
    }
  }
}

TEST(CertificationEdge, IsCompletedForAMapAndThenDecidesAllCounts) {
  for (const RunCounts runs : {RunCounts{60, 60}, {25, 140}}) {
    std::shared_ptr<CertificationEdge> edge;
    for (int row = 0; row < 100; ++row) edge = CertificationEdge::for_row(runs, 0.02);
    for (std::int64_t zeros2 = 0; zeros2 <= runs.runs2; ++zeros2) {
      const EdgeBin bin = edge->table().bins.data[edge->table().bin_of(zeros2)];
      ASSERT_EQ(bin.refused_from, bin.certified_up_to + 1);
      for (std::int64_t zeros3 = 0; zeros3 <= runs.runs3; ++zeros3)
        ASSERT_EQ(ppt_p_value({runs.runs2, zeros2, runs.runs3, zeros3}) <= 0.02,
                  zeros3 <= bin.certified_up_to);
    }
  }
}

TEST(CertificationEdge, NeverDisagreesWithThePValue) {
  constexpr std::size_t count = 20'000;
  std::mt19937_64 engine(2);
  for (const std::int64_t runs : {40, 1023, 1024, 100'000}) {
    const std::vector<std::uint64_t> tallies = tallies_near_edge(runs, count, engine);
    CertificationEdge edge({runs, runs}, 0.01);
    std::vector<Tallied> items;
    for (std::size_t i = 0; i < count; ++i) items.push_back(item_of(tallies, i));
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
