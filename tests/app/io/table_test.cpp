#include "base/runtime/text.hpp"
#include "support/helpers.hpp"
#include "support/spellings.hpp"

namespace ptm {
namespace {

std::string written(const Table& table, Format format) {
  std::ostringstream out;
  write(out, table, format);
  return out.str();
}

const Table awkward_table{{"a,b", "x", "n", "flag", "none"},
                          {{"say \"hi\"\n\xC3\xA9", 0.1 + 0.2, std::int64_t{1} << 60, true, {}},
                           {"007", 1.0, std::int64_t{-1}, false, std::nan("")}}};

TEST(TableWriter, CsvKeepsTextAndEveryDigit) {
  EXPECT_EQ(
      written(awkward_table, Format::csv),
      "\"a,b\",x,n,flag,none\n\"say "
      "\"\"hi\"\"\n\xC3\xA9\",0.30000000000000004,1152921504606846976,true,\n007,1.0,-1,false,\n");
}

TEST(TableWriter, CsvMakesNoFormulaOfTextAndLeavesNumbers) {
  const Table table{{"=a", "b", "c", "d", "e", "f", "g", "h"},
                    {{"=1+1", "+x", "-1", "@a,b", "'=x", "a-b", -1.5, std::int64_t{-2}}}};
  EXPECT_EQ(written(table, Format::csv),
            "'=a,b,c,d,e,f,g,h\n'=1+1,'+x,'-1,\"'@a,b\",''=x,a-b,-1.5,-2\n");
}

TEST(TableWriter, NoFormatHoldsAControlByte) {
  const std::string text = "\x1b[2J\r\x7f\xC2\x9B\xC4\x9B";
  Table table{{text}, {{text}}};
  table.meta["study"] = text;
  table.summary = {text};
  for (int rows = 1; rows <= 2; ++rows, table.rows.push_back({text})) {
    for (const Format format : {Format::table, Format::csv, Format::json}) {
      const std::string shown = written(table, format);
      EXPECT_EQ(shown.find_first_of("\x1b\r\x7f\xC2"), std::string::npos);
      EXPECT_NE(shown.find("\\u007f\\u009b\xC4\x9B"), std::string::npos) << shown;
    }
  }
  EXPECT_EQ(from_json(written(table, Format::json))["rows"].items()[0][text].text(), text);
  EXPECT_EQ(printable("\x9B\xE9"), "\\u009b\xE9");
}

TEST(TableWriter, JsonReadsBackAsTheSameCells) {
  Value json = from_json(written(awkward_table, Format::json));
  EXPECT_EQ(json["format"].number(), 1);
  for (std::size_t column = 0; column < awkward_table.columns.size(); ++column) {
    EXPECT_EQ(json["rows"].items()[0][awkward_table.columns[column]].cell(),
              awkward_table.rows[0][column]);
  }
  EXPECT_EQ(json["rows"].items()[1]["none"].cell(), Cell());
}

TEST(TableWriter, TheTerminalGetsAHundredColumnsAndAVerdict) {
  const Study study = test::study(
      test::noisy_bell,
      {"sampling.runs=[10, 1e5]", "sampling.repetitions=5", "sweep.state.phase=[0.123456789, 1]",
       "sweep.noise.state.alpha.relative=[0.01]", "sweep.state.photons=[1]"});
  for (const Table& table : {run(study), exact(study), exact(test::study(test::noisy_bell))}) {
    const std::string text = written(table, Format::table);
    for (const std::string_view line : split(text, '\n')) EXPECT_LE(line.size(), 100) << line;
    EXPECT_NE(lower_case(text).find("entanglement"), std::string::npos);
  }
}

TEST(StudyFile, ReadsAlikeHoweverItWasSaved) {
  const test::Scratch scratch;
  const std::string plain = "[state]\nfamily = \"noon\"\nphotons = 2\n";
  const auto rows_of = [&](const char* name, const std::string& bytes) {
    return exact(Study::from_file(scratch.write(name, bytes))).rows;
  };
  for (const std::string& text : {"\xEF\xBB\xBF" + plain, test::utf16(plain), "# 5 \xB5m\r" + plain,
                                  std::string("[State]\r\nFamily = \"NOON\"\r\nphotons = 2.0")}) {
    EXPECT_EQ(rows_of("study.toml", text), rows_of("plain.toml", plain)) << text;
  }
  EXPECT_EQ(rows_of("study.JSON", R"({"state": {"family": "noon", "photons": 2}})"),
            rows_of("plain.toml", plain));
}

}  // namespace
}  // namespace ptm
