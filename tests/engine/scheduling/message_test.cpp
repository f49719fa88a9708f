#include "engine/scheduling/message.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>

namespace ptm {
namespace {

TEST(Messages, CarryEveryBitAsPrintableText) {
  std::mt19937_64 random(8);
  Totals totals{0, -1, 15, 16, -16, -17};
  for (int shift = 0; shift < 128; ++shift)
    totals.push_back(((Int128{static_cast<std::int64_t>(random())} << 64) | random()) >> shift);
  std::vector<double> reals{0.1, -HUGE_VAL, 5e-324};
  double undefined = std::nan("");
  std::string text = "größer\n";
  std::size_t largest = SIZE_MAX;
  MessageWriter writer;
  writer(totals, reals, undefined, text, largest);
  EXPECT_TRUE(std::ranges::all_of(writer.text, [](char c) { return c > ' ' && c <= '~'; }));

  Totals read_totals;
  std::vector<double> read_reals;
  double read_undefined = 0;
  std::string read_text;
  std::size_t read_largest = 0;
  const auto read = [&](std::string_view message) {
    MessageReader{message}(read_totals, read_reals, read_undefined, read_text, read_largest);
  };
  read(writer.text);
  EXPECT_TRUE(read_totals == totals);
  EXPECT_EQ(read_reals, reals);
  EXPECT_TRUE(std::isnan(read_undefined));
  EXPECT_EQ(read_text, text);
  EXPECT_EQ(read_largest, largest);
  EXPECT_THROW(read(std::string_view(writer.text).substr(0, writer.text.size() - 1)),
               std::runtime_error);
}

}  // namespace
}  // namespace ptm
