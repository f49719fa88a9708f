// A run counts once, and a reading is a count.

#include <fmt/ranges.h>

#include <map>
#include <random>

#include "support/helpers.hpp"

namespace ptm {
namespace {

using test::holds;
using test::noted;
using test::refuses;

/// Runs on a lossy Bell pair with the circuit of order 3, under the protocol of the parameter.
class Counting : public testing::TestWithParam<const char*> {
 protected:
  using Counts = std::map<std::vector<int>, std::int64_t>;

  static bool drawn() { return std::string_view(GetParam()) == "randomized"; }
  static std::string header() { return drawn() ? "circuit,a1,a2,a3,b1,b2,b3" : "a2,a3,b2,b3"; }

  /// Adds the runs of one more interval.
  Counts measured(std::int64_t runs, Counts counts = {}) {
    const Histogram one = sample_patterns(
        lose(State::noon({1}), {0.7, 0.7}), {},
        {.order = 3, .runs = runs, .seed = ++seed_, .protocol = {.name = GetParam()}});
    const auto width = static_cast<std::ptrdiff_t>(one.patterns.width());
    auto pattern = one.patterns.counts.begin();
    for (const std::uint64_t own : one.runs) {
      counts[{pattern, pattern + width}] += static_cast<std::int64_t>(own);
      pattern += width;
    }
    return counts;
  }

  static std::string table(const Counts& counts, double factor = 1) {
    std::string text = header() + ",count\n";
    for (const auto& [pattern, runs] : counts)
      text += fmt::format("{},{}\n", fmt::join(pattern, ","),
                          std::llround(factor * static_cast<double>(runs)));
    return text;
  }

  /// One row for each run, after `reading` has changed each count.
  std::string rows(std::int64_t runs, const std::function<int(int)>& reading = std::identity()) {
    std::vector<std::string> lines;
    for (const auto& [pattern, own] : measured(runs)) {
      for (std::int64_t run = 0; run < own; ++run) {
        std::vector<int> read = pattern;
        for (int& count : std::span(read).subspan(drawn() ? 1 : 0)) count = reading(count);
        lines.push_back(fmt::format("{}\n", fmt::join(read, ",")));
      }
    }
    std::ranges::shuffle(lines, random);
    return fmt::format("{}\n{}", header(), fmt::join(lines, ""));
  }

  static Table verdict(const std::vector<std::string>& texts, std::vector<std::string> roles = {}) {
    std::vector<RecordFile> files;
    files.reserve(texts.size());
    for (const std::string& text : texts)
      files.push_back({fmt::format("file{}", files.size() + 1), text});
    AnalyzeOptions options{.protocol = GetParam()};
    if (!roles.empty()) options.columns = {std::move(roles)};
    return analyze_records(files, options);
  }

  static std::string joined(const std::vector<std::string>& texts) {
    return fmt::to_string(fmt::join(texts, ""));
  }

  /// Whether the data are contradicted or refused for this cause.
  static bool withheld(const std::string& text, std::string_view cause) try {
    const Table result = verdict({text});
    return holds(result, "contradicted") && noted(result, cause);
  } catch (const InputError& error) {
    return std::string_view(error.what()).find(cause) != std::string_view::npos;
  }

  std::mt19937 random{1};

 private:
  std::int64_t seed_ = 0;
};

TEST_P(Counting, SeparateIntervalsAreSummed) {
  for (const int growth : {0, 1000}) {
    std::vector<std::string> tables;
    tables.reserve(20);
    for (int i = 0; i < 20; ++i) tables.push_back(table(measured(1000 + growth * i)));
    for (const Table& result : {verdict(tables), verdict({joined(tables)})}) {
      EXPECT_EQ(result.number(0, "runs_total"), 20'000 + 190 * growth);
      EXPECT_EQ(result.number(0, "warnings"), 0);
    }
  }
}

TEST_P(Counting, RunningTotalsAreRefused) {
  std::vector<std::string> tables;
  std::map<std::vector<int>, std::string> by_pattern;
  Counts total;
  for (int time = 0; time < 6; ++time) {
    tables.push_back(table(total = measured(30'000, total)));
    for (const auto& [pattern, runs] : total)
      by_pattern[pattern] += fmt::format("{},{},{}\n", time, fmt::join(pattern, ","), runs);
  }
  EXPECT_TRUE(refuses([&] { verdict({joined(tables)}); }, {"in file1", "running totals"}));
  std::ranges::shuffle(tables, random);
  EXPECT_TRUE(refuses([&] { verdict(tables); }, {"running totals"}));
  std::string sorted = "time," + header() + ",count\n";
  for (const auto& entry : by_pattern) sorted += entry.second;
  EXPECT_TRUE(refuses([&] { verdict({sorted}); }, {"running totals"}));
}

TEST_P(Counting, OverlapsAreRefused) {
  const Counts first = measured(4000), second = measured(4000);
  EXPECT_TRUE(refuses([&] { verdict({table(first) + table(second) + table(first)}); },
                      {"table 3 in file1", "repeats", "table 1"}));
  Counts shared = measured(100'000);
  EXPECT_TRUE(refuses(
      [&] {
        verdict({table(measured(2000, shared)), table(measured(2000, shared))});
      },
      {"file2", "overlap"}));
  const std::string runs = rows(3000), other = rows(3000);
  EXPECT_EQ(verdict({runs + other}).number(0, "runs_total"), 6000);
  EXPECT_TRUE(refuses([&] { verdict({runs + runs}); }, {"file1", "count twice"}));
  const std::string tail = runs.substr(runs.find('\n', runs.size() * 9 / 10) + 1);
  EXPECT_TRUE(refuses([&] { verdict({runs + other + tail}); }, {"file1", "count twice"}));
  EXPECT_TRUE(withheld(joined(std::vector(50, rows(40))), "count twice"));
}

TEST_P(Counting, ASumIsFoundAmongManyTables) {
  std::vector<std::string> tables;
  Counts total;
  for (int i = 0; i < 40; ++i) {
    const Counts own = measured(5000);
    tables.push_back(table(own));
    for (const auto& [pattern, runs] : own) total[pattern] += i < 30 ? runs : 0;
  }
  tables.push_back(table(total));
  EXPECT_TRUE(refuses([&] { verdict(tables); }, {"file41", "file1, ..., file30"}));
  EXPECT_TRUE(refuses([&] { verdict({joined(tables)}); }, {"table 41", "table 30"}));
}

TEST_P(Counting, ScaledCountsCertifyNothing) {
  const Counts counts = measured(drawn() ? 1000 : 300);
  for (const double factor : {2.0, 3.0, 10.0, 1000.0, 100 / 7.0})
    EXPECT_TRUE(withheld(table(counts, factor), "multiples of")) << factor;
  std::string rates = table(counts, 10);
  rates.insert(rates.find('\n'), "/s");
  EXPECT_TRUE(refuses([&] { verdict({rates}); }, {"a rate is no number of runs"}));
  EXPECT_TRUE(
      refuses([&] { verdict({rates}, {"count=count/s"}); }, {"a rate is no number of runs"}));
}

TEST_P(Counting, BitMasksCertifyNothing) {
  for (int pixels = 2; pixels <= 8; ++pixels) {
    const auto mask = [&](int photons) {
      int bits = 0;
      while (photons-- > 0) bits |= 1 << random() % pixels;
      return bits;
    };
    EXPECT_TRUE(withheld(rows(4000, mask), "bit masks")) << pixels;
  }
  EXPECT_TRUE(withheld(rows(4000, [](int photons) { return 2 * photons; }), "multiples of 2"));
}

TEST_P(Counting, CodesForAFailureCertifyNothing) {
  const auto failing = [&](int code, unsigned period) {
    return rows(2000, [&](int photons) { return random() % period == 0 ? code : photons; });
  };
  for (const int code : {9, 99, 200, 255, 65535})
    EXPECT_TRUE(withheld(failing(code, 100), fmt::format("reading {} ", code))) << code;
  EXPECT_TRUE(withheld(failing(255, 2000), "reading 255 "));
  EXPECT_TRUE(refuses([&] { verdict({failing(-1, 100)}); }, {"negative", "depend on the light"}));
}

INSTANTIATE_TEST_SUITE_P(Protocols, Counting, testing::Values("fixed", "randomized"));

TEST(CountingInMemory, AScaledHistogramCertifiesNothing) {
  const Protocol protocol{.name = "randomized"};
  Histogram runs = sample_patterns(State::noon({1}), {},
                                   {.order = 3, .runs = 2000, .seed = 1, .protocol = protocol});
  EXPECT_TRUE(certify({runs}, {}, protocol).certified());
  for (std::uint64_t& own : runs.runs) own *= 5;
  const Verdict scaled = certify({runs}, {}, protocol);
  EXPECT_FALSE(scaled.certified() || scaled.evidence.value_or(Evidence()).certified());
  EXPECT_TRUE(noted(scaled.failed_checks, "multiples of 5"));
}

TEST(CountingInMemory, FaintRunsWithCircuitsInTurnAreNoRepeat) {
  std::string text = "circuit,a1,a2,a3,b1,b2,b3\n";
  for (int run = 0; run < 4000; ++run)
    text +=
        fmt::format("{},{},0,0,0,0,0\n", std::array{12, 13, 23, 123}[run % 4], run % 1000 / 999);
  EXPECT_FALSE(noted(analyze_records({{"runs", text}}, {.protocol = "randomized"}), "twice"));
}

}  // namespace
}  // namespace ptm
