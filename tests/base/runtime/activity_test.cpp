#include "base/runtime/activity.hpp"

#include <future>

#include "physics/sources/source.hpp"
#include "support/helpers.hpp"

namespace ptm {
namespace {

TEST(Notes, EndAtFiftyButNoWarningIsDropped) {
  int told = 0;
  const Activity activity("analyze", {.on_note = [&](const std::string&) { ++told; }});
  for (int i = 0; i < 200; ++i) {
    note(fmt::format("remark {}", i));
    warn(fmt::to_string(i));
    warn("0");
  }
  EXPECT_EQ(std::ranges::count(activity.notes(), Severity::warning, &Note::severity), 200);
  EXPECT_EQ(told, 251);
  EXPECT_TRUE(test::noted(activity.note_lines(), "further notes are not shown"));
}

TEST(Notes, OfManyFilesLeaveRoomForTheWarningOfDrift) {
  std::vector<std::string> contents;
  std::vector<RecordFile> files;
  contents.reserve(60);
  for (int hour = 0; hour < 60; ++hour) {
    contents.push_back(
        fmt::format("hour{},a2,b2,count\n1,0,0,1000\n1,1,0,{}\n", hour, 100 + 10 * hour));
    files.push_back({fmt::format("hour {}", hour), contents.back()});
  }
  const Table table = analyze_records(files);
  EXPECT_TRUE(test::noted(table, "further notes"));
  EXPECT_TRUE(test::noted(table, "drift"));
}

TEST(Progress, IsShownWhileNothingMoves) {
  std::promise<std::string> line;
  std::once_flag once;
  Activity activity("run", {.on_progress = [&](const Progress& progress) {
                      std::call_once(once, [&] { line.set_value(progress.describe()); });
                    }});
  activity.begin_step("opening the store");
  const std::string shown = line.get_future().get();
  EXPECT_TRUE(shown.ends_with(" so far")) << shown;
}

#ifndef NDEBUG
TEST(Preconditions, AreAssertedInThisBuild) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const Source source{State::noon({1}).copy()};
  EXPECT_DEATH(DistinctCopies(source, 0), "count >= 1");
}
#endif

}  // namespace
}  // namespace ptm
