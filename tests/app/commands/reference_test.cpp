// data/reference_cases.json holds results of an independent dense NumPy calculation, good to 1e-9.

#include "support/patterns.hpp"

namespace ptm {
namespace {

std::vector<Value> reference_cases(std::string_view command) {
  const Value all =
      from_json(test::file_contents(PTM_SOURCE_DIR "/tests/data/reference_cases.json"));
  std::vector<Value> cases;
  for (const Value& item : all.items()) {
    if (item.find("command")->text() == command) cases.push_back(item);
  }
  return cases;
}

TEST(Reference, ExactCases) {
  std::vector<Value> cases = reference_cases("exact");
  ASSERT_EQ(cases.size(), 24);
  for (Value& item : cases) {
    const Table table = exact(Study(item["study"]));
    for (const std::string& column : item["expect"].keys()) {
      const bool cut = column == "negativity" && table.number(0, "truncation") > 0;
      EXPECT_NEAR(table.number(0, column), item["expect"][column].number(), cut ? 1e-4 : 1e-9)
          << item["name"].text() << ": " << column;
    }
  }
}

TEST(Reference, Distributions) {
  std::vector<Value> cases = reference_cases("distribution");
  ASSERT_EQ(cases.size(), 10);
  for (Value& item : cases) {
    Table expected;
    for (const Value& row : item["expect"].items()) {
      expected.rows.emplace_back();
      for (const Value& cell : row.items()) expected.rows.back().push_back(cell.cell());
    }
    const Table table =
        distribution(Study(item["study"]), static_cast<int>(item["order"].number()));
    EXPECT_EQ(to_json(Value::list({table.columns.begin(), table.columns.end()})),
              to_json(item["columns"]));
    EXPECT_EQ(table.rows.size(), expected.rows.size()) << item["name"].text();
    EXPECT_LT(test::largest_difference(test::patterns_of(table), test::patterns_of(expected)), 1e-9)
        << item["name"].text();
  }
}

void expect_sampled_moments(Value& item, const char* method, double runs) {
  Study study(item["study"]);
  study.set("measure.orders=[2, 3]")
      .set("sampling.method", method)
      .set("sampling.runs", runs)
      .set("sampling.seed", 5);
  const Table table = run(study);
  const double p2 = item["expect"]["p2"].number(), p3 = item["expect"]["p3"].number();
  EXPECT_NEAR(table.number(0, "p2_mean"), p2,
              5 * std::sqrt(std::max(0.0, 1 - p2 * p2) / runs) + 1e-9)
      << item["name"].text();
  EXPECT_NEAR(table.number(0, "p3_mean"), p3, 5 * std::sqrt((1 - p3) * (0.5 + p3) / runs))
      << item["name"].text();
}

TEST(ReferenceLarge, NoonCasesAtABillionDirectRuns) {
  int count = 0;
  for (Value& item : reference_cases("exact")) {
    const Value& study = item["study"];
    const bool ideal = study.find("circuit") == nullptr && study.find("detector") == nullptr;
    if (!ideal || item["study"]["state"]["family"].text() != "noon") continue;
    expect_sampled_moments(item, "direct", 1e9);
    ++count;
  }
  EXPECT_EQ(count, 10);
}

TEST(Reference, EveryCaseIsSampledFromItsTable) {
  for (Value& item : reference_cases("exact")) {
    expect_sampled_moments(item, "table", 1e7);
    expect_sampled_moments(item, "multinomial", 1e14);
  }
}

}  // namespace
}  // namespace ptm
