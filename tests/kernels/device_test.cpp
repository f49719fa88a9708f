#include <numeric>

#include "engine/sampling/direct.hpp"
#include "kernels/cuda/host_runtime.hpp"
#include "kernels/scalar_runs.hpp"
#include "kernels/tally.hpp"
#include "physics/optics/moments.hpp"
#include "support/backends.hpp"
#include "support/experiments.hpp"
#include "support/slices.hpp"

namespace ptm::kernels {
namespace {

using Devices = test::EveryBackend;
INSTANTIATE_TEST_SUITE_P(, Devices, test::every_backend(), test::backend_name);

Experiment experiment_of(const std::vector<std::string>& settings) {
  return test::experiment(test::study(test::noisy_bell, settings));
}

const std::vector<RunRange> awkward_ranges{{0, 1, 1},
                                           {63, 2, 1},
                                           {5, 1000, 7},
                                           {640, 64, 64},
                                           {17, 40'000, 1025},
                                           {123, 600'000, 600'123},
                                           {1, 600'000, 250'001},
                                           {(1ULL << 33) - 777, 20'000, 3000},
                                           {(1ULL << 38) - 5, 300, 10},
                                           {(1ULL << 59) + 99, 5000, 1ULL << 40}};

std::uint64_t repetitions_in(const RunRange& range) {
  return (range.first + range.count - 1) / range.per_repetition -
         range.first / range.per_repetition + 1;
}

/// Bit by bit, with a division for every run.
template <class MaskOf>
std::vector<std::uint64_t> plain_tally(const RunRange& range, MaskOf mask_of) {
  std::vector<std::uint64_t> hits(repetitions_in(range));
  std::uint64_t mask = 0;
  for (std::uint64_t run = range.first; run < range.first + range.count; ++run) {
    if (run == range.first || run % 64 == 0) mask = mask_of(run / 64);
    hits[run / range.per_repetition - range.first / range.per_repetition] += mask >> run % 64 & 1;
  }
  return hits;
}

/// Puts each run's 40-bit number together, and compares it.
std::uint64_t plain_threshold_group(const Stream& stream, std::uint64_t group,
                                    std::uint64_t last_hit) {
  std::uint64_t mask = 0;
  for (const bool odd : {false, true}) {
    std::vector<std::uint32_t> words;
    const auto word = [&](std::size_t number) {
      while (words.size() <= number) {
        const Block block = Philox::block(stream, group, words.size() / 2);
        words.insert(words.end(), {block.first(odd), block.second(odd)});
      }
      return words[number];
    };
    for (int run = 0, ties = 0; run < 32; ++run) {
      std::uint64_t number = 0;
      for (int bit = 0; bit < 8; ++bit) number |= std::uint64_t{word(bit) >> run & 1} << (32 + bit);
      if (number >> 32 == last_hit >> 32) number |= word(8 + ties++) ^ 0x80000000;
      mask |= std::uint64_t{number <= last_hit} << (run + (odd ? 32 : 0));
    }
  }
  return mask;
}

using test::tallied;

TEST_P(Devices, TallyAnyRangeOfThresholdRuns) {
  const auto device = Backend(options).open(0);
  const Stream stream{{3, 4}, table_stream};
  for (const std::uint64_t last_hit : {0xA5'7654'3210ULL, 0x00'C000'0000ULL, 0xFF'FFFF'FFFFULL}) {
    for (const RunRange& range : awkward_ranges) {
      EXPECT_EQ(tallied(*device, ThresholdPlan::up_to(stream, last_hit), range),
                plain_tally(range,
                            [&](std::uint64_t group) {
                              return plain_threshold_group(stream, group, last_hit);
                            }))
          << range.first;
    }
  }
}

TEST_P(Devices, TallyEachRepetitionWithItsOwnThreshold) {
  const auto device = Backend(options).open(0);
  const Stream stream{{3, 4}, table_stream};
  for (const RunRange& range :
       {RunRange{3, 200, 1}, {126, 6300, 63}, {650, 1300, 65}, {1063, 130, 1000}}) {
    std::vector<std::uint64_t> numbers, expected;
    for (std::uint64_t i = 0; i < repetitions_in(range); ++i) {
      numbers.push_back((i + 1) % 9 << (threshold_bits - 3));
      expected.push_back(
          numbers[i] == 0 ? 0 : plain_tally(repetition_of(range, i), [&](std::uint64_t group) {
            return plain_threshold_group(stream, group, numbers[i] - 1);
          })[0]);
    }
    const DriftingThresholds plan{stream, numbers};
    EXPECT_EQ(tallied(*device, plan, range), expected) << range.first;
  }
}

TEST_P(Devices, TallyAnyRangeOfDriftingRuns) {
  const auto device = Backend(options).open(1);
  const DirectPlan direct(experiment_of({"noise.loss.tau.per=repetition"}).source, 3,
                          RandomKey(0, {}, 1));
  const NoonPlan plan = direct.get();
  for (const RunRange& range : awkward_ranges) {
    EXPECT_EQ(tallied(*device, plan, range),
              plain_tally(range,
                          [&](std::uint64_t group) {
                            return noon_group<Philox, NoonKind<3, Photons::one, false>>(
                                plan, group, range.per_repetition);
                          }))
        << range.first;
  }
}

TEST_P(Devices, DrawPatternsAcrossTheCountersWrap) {
  const std::vector<std::int32_t> keep{0, 1 << 30, -(1 << 30), 77};
  const std::vector<std::uint32_t> alias{3, 0, 1, 3};
  const PatternPlan plan{{{5, 6}, pattern_stream}, 2, keep.data(), alias.data()};
  const auto device = Backend(options).open(0);
  device->load_patterns(plan);
  const std::uint64_t first = (1ULL << 33) - 640;
  std::vector<std::uint32_t> drawn(300'032), expected(drawn.size());
  device->draw_patterns(first, drawn);
  for (std::size_t i = 0; i < drawn.size(); i += 2)
    pattern_pair<Philox>(plan, (first + i) / 2, &expected[i]);
  EXPECT_EQ(drawn, expected);
}

TEST(Launches, StayWithinTheWatchdogsBudgetUnderALargeFit) {
  if (survey_backend("cuda-host").ordinals.empty()) GTEST_SKIP() << "cuda-host is not built";
  // The fit is a constant, but it has the size of the largest, and launches go by that.
  const std::vector<float> numbers(20'000, 0.25F);
  const std::vector<std::uint8_t> codes{0, 0};
  const std::vector<FitOutput> outputs{{0, 2, 0, 0}};
  constexpr std::uint64_t segments = 1000, runs = segments * max_segment_runs, terms_per_run = 128;
  const CorrelatedPlan plan{{.segments = segments, .segment_runs = max_segment_runs},
                            {runs, runs, 1},
                            {{}, view_of(outputs), view_of(codes), view_of(numbers), 0},
                            0,
                            runs};
  const auto hits_on = [&](const char* backend) {
    const auto device = Backend({backend}).open(0);
    on_host::launch_log = {};
    return test::result_of(*device, {0, 1, 1, {plan}}).tallies[0];
  };
  const std::uint64_t expected = hits_on("cpu");
  EXPECT_NEAR(static_cast<double>(expected) / runs, 0.75, 0.003);
  EXPECT_EQ(hits_on("cuda-host"), expected);
  EXPECT_LE(runs * numbers.size() / terms_per_run / on_host::launch_log.launches,
            on_host::launch_runs);
}

TEST(NoonKernel, SinglePrecisionStaysNearTheExactTrace) {
  for (const int photons : {1, 2, 7, 24, 25, 26, 27, 28, 200, 1000}) {
    for (const double tau : {0.0, 1e-3, 0.3, 0.5, 0.9, 0.999, 1.0}) {
      const Experiment experiment =
          experiment_of({"noise={}", fmt::format("state.photons={}", photons),
                         fmt::format("loss.tau={}", tau), "copy.2.state.alpha=0.5",
                         "copy.3.state.phase=1", fmt::format("copy.3.loss.tau_b={}", tau * tau)});
      for (const int order : {2, 3}) {
        const DirectPlan direct(experiment.source, order, RandomKey(0, {}, 1));
        float trace = 0;
        with_noon_kind(direct.get(), [&]<class Kind>(Kind) {
          trace = noon_run_trace<ScalarLanes, Kind>(direct.get(), {});
        });
        EXPECT_NEAR(trace, expected_moments(experiment, std::array{order}, false).values[0].real(),
                    2e-7 + 6e-8 * photons)
            << photons << ' ' << tau << ' ' << order;
      }
    }
  }
}

}  // namespace
}  // namespace ptm::kernels
