#include "app/io/spooled_table.hpp"

#include <numeric>
#include <random>

#include "support/helpers.hpp"

namespace ptm {
namespace {

TEST(SpooledTable, IsWrittenAsTheTableOfItsRowsInWhateverOrderTheyCame) {
  const test::Scratch scratch;
  constexpr std::size_t count = 4500;
  Table plain{{"whole", "real", "text", "flag", "last"}};
  SpooledTable spooled({{"whole", "real", "unused", "text", "flag", "last"}}, count,
                       scratch.path());
  std::mt19937_64 random(3);
  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, random);
  plain.rows.resize(count);
  for (const std::size_t index : order) {
    std::vector<Cell> row{static_cast<std::int64_t>(random()), 1 / static_cast<double>(random()),
                          std::string(random() % 4, ','), random() % 2 == 0};
    plain.rows[index] = row;
    plain.rows[index].emplace_back();
    // These bytes send half of the rows to the file.
    row.insert(row.begin() + 2, std::string(3500, '\0'));
    spooled.rows->put(index, row);
  }
  spooled.drop("unused");
  EXPECT_TRUE(is_empty(scratch.path()));
  EXPECT_TRUE(spooled.whole().rows == plain.rows);
  for (const Format format : {Format::csv, Format::json, Format::table}) {
    std::ostringstream expected, found;
    write(expected, plain, format);
    write(found, spooled, format);
    EXPECT_TRUE(found.str() == expected.str());
  }
}

TEST(SpooledTable, NamesAFolderThatCannotTakeItsRows) {
  const test::Scratch scratch;
  RowSpool spool(2, scratch.path() / "absent");
  const std::array<Cell, 1> row{std::string(5 << 20, 'x')};
  spool.put(0, row);
  try {
    spool.put(1, row);
    ADD_FAILURE();
  } catch (const std::runtime_error& error) {
    EXPECT_NE(std::string_view(error.what()).find("absent"), std::string::npos);
  }
}

}  // namespace
}  // namespace ptm
