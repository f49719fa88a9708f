#include "kernels/normal.hpp"

#include "base/math/normal.hpp"
#include "kernels/cpu/target.hpp"
#include "kernels/device.hpp"
#include "kernels/scalar_lanes.hpp"
#include "support/patterns.hpp"

namespace ptm::kernels {
namespace {

/// Signed words from the far tail to the median, 0.1% apart, in whole groups.
std::vector<std::uint32_t> words_over_all_octaves() {
  std::vector<std::uint32_t> words{0, 0x7FFFFFFF, 0x80000000};
  for (std::int64_t size = 1; size < 1LL << 31; size += 1 + size / 1000) {
    words.insert(words.end(),
                 {static_cast<std::uint32_t>(size), static_cast<std::uint32_t>(-size)});
  }
  words.resize((words.size() / group_runs + 1) * group_runs, 1);
  return words;
}

std::vector<float> normals_of(const CpuTarget& target, const std::vector<std::uint32_t>& words) {
  std::vector<float> normals(words.size());
  target.normals(words.data(), words.size(), normals.data());
  return normals;
}

TEST(Normal, FollowsTheInverseDistributionFunction) {
  for (const std::uint32_t word : words_over_all_octaves()) {
    const double tail = static_cast<std::int32_t>(word) * 0x1p-32;
    ASSERT_LT(std::abs(normal<ScalarLanes>(word)), max_normal);
    if (word == 0) continue;
    ASSERT_NEAR(normal<ScalarLanes>(word), std::copysign(normal_quantile(std::abs(tail)), tail),
                5e-5)
        << word;
  }
}

TEST(Normal, IsTheSameOnEveryTarget) {
  const auto words = words_over_all_octaves();
  for (const std::string& name : cpu_targets())
    EXPECT_EQ(normals_of(cpu_target(name), words), normals_of(scalar_target, words)) << name;
}

TEST(Normal, HasTheRightTailsToFiveAndAHalfSigma) {
  // Counted over all words that can reach the tail, so there is no sampling error but one word.
  for (const double z : {3.5, 4.0, 4.5, 5.0, 5.5}) {
    double above = 0, below = 0;
    for (std::int32_t word = -2'000'000; word <= 2'000'000; ++word) {
      const float value = normal<ScalarLanes>(static_cast<std::uint32_t>(word));
      above += value > z ? 1 : 0;
      below += value < -z ? 1 : 0;
    }
    const double expected = normal_cdf(-z) * 0x1p32;
    EXPECT_NEAR(above, expected, 1 + 1e-4 * expected) << z;
    EXPECT_NEAR(below, expected, 1 + 1e-4 * expected) << z;
  }
}

TEST(Normal, HasTheMomentsOfANormal) {
  double second = 0, fourth = 0;
  for (std::int64_t word = 0, step = 1; word < 1LL << 31; word += step) {
    step = word < 1 << 18 ? 1 : word < 1 << 24 ? 33 : 2049;
    const double square =
        std::pow(normal<ScalarLanes>(static_cast<std::uint32_t>(word + step / 2)), 2);
    const double weight = static_cast<double>(step) * (word == 0 ? 0.5 : 1) * 0x1p-31;
    second += weight * square;
    fourth += weight * square * square;
  }
  EXPECT_NEAR(second, 1, 3e-7);
  EXPECT_NEAR(fourth, 3, 3e-6);
}

TEST(Normal, TruncationFollowsTheConditionalDistribution) {
  for (const auto& [low, high] :
       {std::pair(-18.0, 2.0), std::pair(0.0, 9.0), std::pair(-0.3, 0.7)}) {
    const double below = normal_cdf(low), above = normal_cdf(-high), inside = 1 - below - above;
    for (const std::uint32_t word : words_over_all_octaves()) {
      const double tail = static_cast<std::int32_t>(word) * 0x1p-32;
      if (std::abs(tail) < 1e-8) continue;
      const double expected = tail < 0 ? normal_quantile(below - tail * inside)
                                       : -normal_quantile(above + tail * inside);
      ASSERT_NEAR(truncated_normal<ScalarLanes>(word, static_cast<float>(below * 0x1p32),
                                                static_cast<float>(above * 0x1p32),
                                                static_cast<float>(inside)),
                  expected, 5e-5);
    }
  }
}

TEST(NormalLarge, ParametersAndRunsAreIndependent) {
  // All ten words of a run of order 3, against each other and against the next two runs'.
  constexpr std::size_t runs = 1 << 21, inputs = 10, cells = 8;
  const CpuTarget& target = cpu_target(cpu_targets().front());
  std::vector<std::vector<float>> normals;
  std::vector<std::vector<std::uint8_t>> octiles;
  for (std::uint32_t block = 0; block < inputs / 2; ++block) {
    std::vector<std::uint32_t> firsts(runs), seconds(runs);
    target.words({{7, 0}, direct_stream + 3}, block, 0, runs, firsts.data(), seconds.data());
    for (const auto* words : {&firsts, &seconds}) {
      normals.push_back(normals_of(target, *words));
      octiles.emplace_back();
      for (const float z : normals.back())
        octiles.back().push_back(static_cast<std::uint8_t>(cells * normal_cdf(z)));
    }
  }
  for (std::size_t lag = 0; lag <= 2; ++lag) {
    for (std::size_t pair = 0; pair < inputs * inputs; ++pair) {
      const std::size_t i = pair / inputs, j = pair % inputs;
      if (lag == 0 && j <= i) continue;
      double correlation = 0;
      std::vector<double> joint(cells * cells);
      for (std::size_t run = 0; run + lag < runs; ++run) {
        correlation += normals[i][run] * normals[j][run + lag];
        ++joint[octiles[i][run] * cells + octiles[j][run + lag]];
      }
      EXPECT_LT(std::abs(correlation) / std::sqrt(runs), 5) << i << ' ' << j << ' ' << lag;
      EXPECT_LT(test::chi_square_score(
                    joint, std::vector<double>(cells * cells, 1.0 * runs / cells / cells)),
                5);
    }
  }
}

TEST(Elementary, CosineOfTurns) {
  for (int step = -3000; step <= 3000; ++step) {
    const float turns = static_cast<float>(step) / 997;
    EXPECT_NEAR(cos_of_turns<ScalarLanes>(turns), std::cos(2 * M_PI * turns), 6e-7);
  }
  EXPECT_EQ(cos_of_turns<ScalarLanes>(0), 1);
}

}  // namespace
}  // namespace ptm::kernels
