#include "support/helpers.hpp"

namespace ptm {
namespace {

struct CollectedRepetitions final : RepetitionSink {
  void begin(const Table& head) override { table = head; }
  void add(std::span<const Cell> row) override { table.rows.emplace_back(row.begin(), row.end()); }

  Table table;
};

Table listed(const Study& study, RunOptions options = {}, int threads = 0,
             Table* summary = nullptr) {
  CollectedRepetitions sink;
  options.repetitions = &sink;
  const Table rows = run(study, options, {threads});
  if (summary != nullptr) *summary = rows;
  return sink.table;
}

TEST(Repetitions, AreThoseThatTheSummarySumsUp) {
  for (const char* sampling :
       {"sampling={runs=[2, 1000], repetitions=9000, seed=1}",
        "sampling={runs=[3, 300000], repetitions=3, seed=1, method='direct'}"}) {
    const Study study = test::study(test::noisy_bell, {sampling, "sweep.loss.tau=[0.75, 1]"});
    Table summary;
    Table table = listed(study, {}, 3, &summary);
    EXPECT_EQ(summary.rows, run(study).rows);
    const auto count = static_cast<std::size_t>(summary.number(0, "repetitions"));
    ASSERT_EQ(table.rows.size(), 4 * count);
    EXPECT_EQ(table.meta["rows"].number(), table.rows.size());
    for (std::size_t row = 0; row < 4; ++row) {
      double sum = 0, negative = 0, certified = 0;
      for (std::size_t i = row * count; i < (row + 1) * count; ++i) {
        ASSERT_EQ(table.number(i, "repetition"), i - row * count + 1);
        ASSERT_EQ(table.at(i, "runs"), summary.at(row, "runs"));
        ASSERT_EQ(table.at(i, "loss.tau"), summary.at(row, "loss.tau"));
        sum += table.number(i, "quadratic");
        negative += table.number(i, "optimal") < 0 ? 1 : 0;
        certified += table.number(i, "p_value") <= five_sigma_level ? 1 : 0;
        ASSERT_EQ(test::holds(table, "certified", i),
                  table.number(i, "p_value") <= five_sigma_level);
      }
      EXPECT_NEAR(sum / count, summary.number(row, "quadratic_mean"), 1e-12);
      EXPECT_EQ(negative / count, summary.number(row, "optimal_negative"));
      EXPECT_EQ(certified / count, summary.number(row, "certified"));
    }
  }
}

TEST(Repetitions, AreListedWholeFromAStoreAndInPartsByShards) {
  const test::Scratch scratch;
  const Study study = test::study(
      test::noisy_bell,
      {"sampling={runs=1, repetitions=50, seed=1, method='table'}", "measure.orders=[2, 3, 4]"});
  const Table all = listed(study);
  EXPECT_EQ(all.at(0, "quadratic"), Cell());
  EXPECT_TRUE(all.has("descartes4"));
  Table joined = listed(study, {{}, scratch.path() / "a", {1, 2}});
  for (auto& row : listed(study, {{}, scratch.path() / "b", {2, 2}}).rows)
    joined.rows.push_back(row);
  EXPECT_EQ(joined.rows, all.rows);
  EXPECT_EQ(listed(study, {{}, scratch.path() / "a"}).rows, all.rows);
  EXPECT_EQ(report(scratch.path() / "a").rows, run(study).rows);

  const Study one = Study(study).set("sampling.runs=100").set("sampling.repetitions=1");
  EXPECT_TRUE(test::refuses(
      [&] {
        listed(one, {{}, scratch.path() / "c", {1, 2}});
      },
      {"fewer shards"}));
}

}  // namespace
}  // namespace ptm
