// What goes wrong in a laboratory must not certify a separable state.

#include <zlib.h>

#include "support/patterns.hpp"
#include "support/spellings.hpp"

namespace ptm {
namespace {

using test::holds;
using test::noted;
using test::refuses;

using Settings = std::vector<std::string>;

const std::string two_photons = "state={family='fock', terms=[[1, 1, 1]]}";
const std::string bell_pair = "state={family='noon', photons=1}";

Study lab_study(Settings settings) {
  settings.insert(settings.begin(), {bell_pair, "sampling={runs=20000, seed=1}"});
  return test::study("loss.tau = 0.95", settings);
}

using test::csv_of;

Table counted(int order, const Settings& settings, Ports ports = Ports::from_second) {
  return event_histogram(lab_study(settings), {.order = order, .ports = ports});
}

std::string listed(int order, const Settings& settings, Format format = Format::csv) {
  std::ostringstream out;
  write_events(out, format, lab_study(settings), {order});
  return out.str();
}

Table judged(const std::vector<std::string>& texts, const AnalyzeOptions& options = {}) {
  std::vector<RecordFile> files;
  files.reserve(texts.size());
  for (const std::string& text : texts)
    files.push_back({fmt::format("file{}", files.size() + 1), text});
  return analyze_records(files, options);
}

/// The test alone would certify.
testing::AssertionResult contradicted(const Table& table, std::string_view cause) {
  if (table.number(0, "p_value") <= five_sigma_level && holds(table, "contradicted") &&
      !holds(table, "certified") && noted(table, cause))
    return testing::AssertionSuccess();
  return testing::AssertionFailure() << csv_of(table) << to_json(*table.meta.find("notes"));
}

TEST(Mistakes, RunsWithoutAClickWereNotSaved) {
  const auto without_empty = [](int order, const Settings& settings) {
    Table table = counted(order, settings);
    table.rows.erase(table.rows.begin());
    return csv_of(table);
  };
  const Settings one{"state={family='fock', terms=[[1, 0, 1]]}", "loss.tau=0.3"};
  const Table table = judged({without_empty(2, one), without_empty(3, one)});
  EXPECT_TRUE(contradicted(table, "without a click"));
  EXPECT_TRUE(noted(table, "impossible for any state"));
  // Here the moments stay possible.
  for (const Settings& bright :
       {Settings{two_photons},
        {"state={family='squeezed_thermal', squeezing=0, thermal=1}", "measure.tolerance=1e-6"}}) {
    const Table other = judged({without_empty(2, bright), without_empty(3, bright)});
    EXPECT_TRUE(holds(other, "contradicted") && noted(other, "without a click")) << bright.front();
  }
}

TEST(Mistakes, ADetectorWasOff) {
  const Settings dephased{"loss.phase_sigma=50", "loss.tau=0.8"};
  Settings off = dephased;
  off.emplace_back("detector.b2.efficiency=0");
  const Table table = judged({csv_of(counted(2, off)), csv_of(counted(3, dephased))});
  EXPECT_TRUE(contradicted(table, "off or unplugged"));
  const Value& detectors = *table.meta.find("detectors");
  EXPECT_EQ(detectors.find("2")->find("b2")->find("largest")->number(), 0);
  EXPECT_NEAR(detectors.find("3")->find("b2")->find("mean")->number(), 0.4, 0.03);
  EXPECT_NEAR(detectors.find("2")->find("empty_share")->number(), 0.68, 0.02);
  EXPECT_TRUE(
      contradicted(judged({csv_of(counted(2, {two_photons})),
                           csv_of(counted(3, {two_photons, "detector.a3.efficiency=0.9"}))}),
                   "a3 counts"));
}

TEST(Mistakes, TheSourceWasDimmerOnTheSecondDay) {
  EXPECT_TRUE(contradicted(judged({csv_of(counted(2, {two_photons})),
                                   csv_of(counted(3, {two_photons, "loss.tau=0.92"}))}),
                           "source or the loss changed"));
  // Port 1 shows it in far fewer runs.
  const std::string few = "sampling.runs=2500";
  EXPECT_TRUE(
      contradicted(judged({csv_of(counted(2, {two_photons, few}, Ports::all)),
                           csv_of(counted(3, {two_photons, few, "loss.tau=0.92"}, Ports::all))}),
                   "with port 1"));
}

TEST(Mistakes, CopiesThatFluctuateTogetherShowAtPortOne) {
  const Settings shared{two_photons, "loss.tau=0.6", "noise.loss.tau={sigma=0.2, per='run'}",
                        "sampling.runs=1e6"};
  EXPECT_TRUE(noted(
      judged({csv_of(counted(2, shared, Ports::all)), csv_of(counted(3, shared, Ports::all))}),
      "fluctuate together"));
}

TEST(Mistakes, SaturationAndDriftWithholdTheCertificate) {
  const Settings saturated{two_photons, "detector.max_count=2"};
  EXPECT_TRUE(contradicted(judged({listed(2, saturated), listed(3, saturated)}), "ceiling"));
  // The mean light is the same in both orders.
  const std::string drifting =
      listed(3, {two_photons, "loss.tau=1"}) +
      listed(3, {two_photons, "loss.tau=0.9", "copy.2.state.terms=[[1, 1, 1], [2, 0, 0.3]]",
                 "circuit.visibility=0.7"});
  EXPECT_TRUE(contradicted(judged({listed(2, {two_photons}), drifting}), "drift"));
}

TEST(Mistakes, ASmallBreachInAGoodExperimentOnlyWarns) {
  const Table table = judged({csv_of(counted(2, {"sampling.runs=1e11"})),
                              csv_of(counted(3, {"sampling.runs=1e11", "loss.tau=0.9499"}))});
  EXPECT_EQ(table.number(0, "warnings"), 1);
  EXPECT_FALSE(holds(table, "contradicted"));
  EXPECT_TRUE(holds(table, "certified"));
}

TEST(Mistakes, ASectorIsEquallyLikelyInEveryRandomizedCircuit) {
  const auto histogram = [](Settings settings) {
    settings.insert(settings.end(), {"measure.protocol=randomized"});
    return csv_of(event_histogram(lab_study(settings), {.order = 0}));
  };
  const auto lossy_pairs = [](const char* amplitude) {
    Settings settings;
    for (const auto& [pair, rows] : {std::pair("12", "[[H, H, 0], [H, -H, 0], [0, 0, T]]"),
                                     {"13", "[[H, 0, H], [0, T, 0], [H, 0, -H]]"},
                                     {"23", "[[T, 0, 0], [0, H, H], [0, H, -H]]"}}) {
      std::string matrix;
      for (const char symbol : std::string_view(rows))
        matrix += symbol == 'T'   ? amplitude
                  : symbol == 'H' ? fmt::format("{}", std::stod(amplitude) / std::sqrt(2))
                                  : std::string(1, symbol);
      settings.push_back(fmt::format("circuit.pair{}.a.matrix={}", pair, matrix));
    }
    return settings;
  };
  Settings separable = lossy_pairs("0.9");
  separable.insert(separable.end(),
                   {"state={family='fock', terms=[[0, 1, 1]]}", "copy.1.state.terms=[[1, 0, 1]]"});
  EXPECT_TRUE(contradicted(judged({histogram(separable)}, {.protocol = "randomized"}),
                           "other light than was stated"));
  separable.emplace_back("measure.protocol=randomized");
  const Table stated = judged({histogram(separable)}, {.study = lab_study(separable)});
  EXPECT_FALSE(noted(stated, "other light than was stated"));
  // Alice's one photon in a run cannot be told from a click detector's ceiling.
  EXPECT_TRUE(noted(stated, "a1 at 1"));
  EXPECT_EQ(stated.number(0, "warnings"), 1);
  Settings entangled = lossy_pairs("0.9999");
  entangled.emplace_back("sampling.runs=1e11");
  const Table good = judged({histogram(entangled)}, {.protocol = "randomized"});
  EXPECT_EQ(good.number(0, "warnings"), 1);
  EXPECT_TRUE(holds(good, "certified"));
}

TEST(MistakesLarge, HonestDataRaiseNoAlarm) {
  int sets = 0, warned = 0;
  for (const std::string& state :
       {bell_pair, two_photons, std::string("state={family='noon', photons=3}"),
        std::string("state={family='cat', alpha=0.5, beta=0.5}")}) {
    for (const char* tau : {"loss.tau=1", "loss.tau=0.9", "loss.tau=0.05"}) {
      for (int seed = 0; seed < 20; ++seed, ++sets) {
        const Settings settings{
            state, tau, "measure.tolerance=1e-7",
            fmt::format("sampling={{seed={}, runs={}}}", seed, 3 << (seed % 15))};
        warned +=
            judged({listed(2, settings), listed(3, settings, Format::npy)}).number(0, "warnings") >
            0;
      }
    }
  }
  EXPECT_LE(warned, 2) << "of " << sets;
}

TEST(Mistakes, RunsNeverCountTwice) {
  const std::string first = listed(2, {}), second = listed(2, {"sampling.seed=2"}),
                    third = listed(2, {"sampling.seed=3"});
  EXPECT_EQ(judged({first, second, third}).number(0, "runs2"), 60'000);
  EXPECT_TRUE(refuses([&] { judged({first, second, first}); }, {"file3", "repeats", "file1"}));
  EXPECT_TRUE(refuses([&] { judged({first, csv_of(counted(2, {}))}); }, {"file2", "repeats"}));
  EXPECT_TRUE(refuses([&] { judged({first, listed(2, {}, Format::npy)}); }, {"file2", "repeats"}));
  EXPECT_TRUE(refuses(
      [&] {
        judged({first, second + third + first});
      },
      {"file2", "shares a stretch", "file1"}));
  const std::string part = csv_of(counted(2, {})), other = csv_of(counted(2, {"sampling.seed=2"}));
  EXPECT_TRUE(refuses(
      [&] {
        judged({part + other, part, third, other});
      },
      {"file1", "file2, file4"}));
  // Short, faint files are alike by chance.
  EXPECT_EQ(judged({"a2,b2\n0,0\n0,0\n1,0\n", "a2,b2\n1,0\n0,0\n0,0\n"}).number(0, "runs2"), 6);
}

/// Rows of a2 and b2 that repeat, each made into a line.
std::string rows_of(const std::function<std::string(int, int, int)>& line) {
  std::string text;
  for (int i = 0; i < 200; ++i) text += line(i, i * i % 7 % 3, i * i % 11 % 2) + '\n';
  return text;
}

TEST(Layouts, AColumnThatIsNoWeightIsNotTakenForOne) {
  const std::string totals = "a2,b2,counts\n" + rows_of([](int, int a, int b) {
                               return fmt::format("{},{},{}", a, b, a + b);
                             });
  EXPECT_TRUE(refuses([&] { judged({totals}); }, {"total of photons", "`--columns a2,b2,-`"}));
  EXPECT_EQ(judged({totals}, {.columns = {{"a2", "b2", "-"}}}).number(0, "runs2"), 200);
  EXPECT_EQ(judged({totals}, {.columns = {{"_=counts"}}}).number(0, "runs2"), 200);
  for (const auto counter : {+[](int i) { return i + 1; }, +[](int i) { return 5000 + i / 3; },
                             +[](int i) { return i % 64; }}) {
    const std::string text = "count,a2,b2\n" + rows_of([&](int i, int a, int b) {
                               return fmt::format("{},{},{}", counter(i), a, b);
                             });
    EXPECT_TRUE(refuses([&] { judged({text}); }, {"counter or a clock", "`--columns _,a2,b2`"}));
    EXPECT_TRUE(refuses(
        [&] {
          judged({text}, {.columns = {{"count", "a2", "b2"}}});
        },
        {"counter or a clock"}));
  }
  for (const auto& [place, flag] : {std::pair(0, "_,a2,b2"), {2, "a2,b2,-"}}) {
    std::vector<std::int64_t> numbers;
    for (int i = 0; i < 200; ++i) {
      numbers.insert(numbers.end(), {i % 3, i % 2});
      numbers.insert(numbers.end() - 2 + place, 13 * i);
    }
    const std::string array =
        test::npy_file("'descr': '<i8', 'fortran_order': False, 'shape': (200, 3), ", numbers);
    EXPECT_TRUE(refuses([&] { judged({array}); }, {"counter or a clock", flag}));
  }
}

TEST(Layouts, AHistogramIsNotTakenForRuns) {
  const std::string rows = "\n0,0,900\n1,0,50\n1,1,50\n";
  const Table table = judged({"a2,b2,coincidences" + rows});
  EXPECT_EQ(table.number(0, "runs2"), 1000);
  EXPECT_EQ(table.number(0, "p2"), 0.9);
  EXPECT_EQ(std::ranges::count(
                table.summary,
                "- file1: 1000 runs, order 2, a histogram, from a2, b2, count = coincidences"),
            1);
  EXPECT_TRUE(refuses([&] { judged({"a2,b2,N" + rows}); }, {"`N`", "`--columns a2,b2,count`"}));
  EXPECT_EQ(judged({"a2,b2,N" + rows}, {.columns = {{"count=N"}}}).rows, table.rows);
  Table bare = counted(3, {});
  bare.columns.pop_back();
  for (auto& row : bare.rows) row.pop_back();
  EXPECT_TRUE(refuses([&] { judged({csv_of(bare)}); }, {"no pattern comes twice", "`count`"}));
  // Roles that were given do not outweigh rows that prove them wrong.
  const std::string wide = csv_of(counted(3, {"state.photons=3"}));
  EXPECT_TRUE(refuses(
      [&] {
        judged({wide}, {.columns = {{"a2", "a3", "b2", "b3", "_"}}});
      },
      {"no pattern comes twice"}));
}

TEST(Layouts, OddPortsAreRefusedWithTheLineThatSettlesThem) {
  EXPECT_TRUE(refuses([] { judged({"A0,A1,A2,B0,B1,B2\n0,0,0,0,0,0\n"}); },
                      {"from 0", "`--columns a1,a2,a3,b1,b2,b3`"}));
  EXPECT_TRUE(refuses([] { judged({"A2,B2,A2_1,A2_2,B2_1,B2_2\n1,0,1,0,0,0\n"}); },
                      {"twice", "`--columns a2,b2,-,-,-,-`"}));
  const std::string summed = "a2_0,a2_1,a2_2,b2\n" + rows_of([](int, int a, int b) {
                               return fmt::format("{},{},{},0", a + b, a, b);
                             });
  EXPECT_TRUE(refuses([&] { judged({summed}); }, {"`a2_0`", "sum of the others"}));
  const std::string padded =
      "a2,a3,b2,b3\n" + rows_of([](int, int a, int b) { return fmt::format("{},0,{},0", a, b); });
  EXPECT_TRUE(
      refuses([&] { judged({padded}); }, {"always 0", "`--columns a2,-,b2,-`", "--order 2"}));
  EXPECT_EQ(judged({padded}, {.orders = {2}}).number(0, "runs2"), 200);
}

TEST(Layouts, AHeaderMayChangeItsOrderButNotItsNames) {
  for (const std::string mark : {"# ", ""}) {
    const std::string first = mark + "a2 b2 count\n0 0 90\n1 0 10\n";
    const Table table = judged({first + mark + "count A2 b2\n90 0 0\n10 1 0\n"});
    EXPECT_EQ(table.number(0, "runs2"), 200);
    EXPECT_EQ(table.number(0, "p2"), 0.8);
    EXPECT_TRUE(refuses([&] { judged({first + mark + "a2 b2 time\n0 0 90\n"}); },
                        {"file1:4", "header changes"}));
  }
  EXPECT_EQ(judged({"a2,b2\n0,0\n# a2 and b2 were aligned again\n0,1\n"}).number(0, "runs2"), 2);
}

std::string gzipped(std::string_view text) {
  const test::Scratch scratch;
  gzFile file = gzopen((scratch.path() / "packed").c_str(), "wb");
  gzwrite(file, text.data(), static_cast<unsigned>(text.size()));
  gzclose(file);
  return test::file_contents(scratch.path() / "packed");
}

TEST(LabFiles, ReadLikeCleanOnes) {
  const std::string clean = "a1,a2,a3,b1,b2,b3\n2,1,3,2,1,0\n1,0,0,0,0,0\n1,0,1,0,1,0\n";
  const auto stamped = [](char separator) {
    std::string rows =
        "2026-01-01 00:00:00.000,1,2,1,3,2,1,0\n2026-01-01 00:00:00.013,1,1,0,0,0,0,0\n2026-01-01 "
        "00:00:00.026,1,1,0,1,0,1,0\n";
    std::ranges::replace(rows, ',', separator);
    return rows;
  };
  const std::string header = "timestamp,herald,A1,A2,A3,B1,B2,B3\n";
  const Table expected = judged({clean});
  for (const std::string& text : std::vector<std::string>{
           "timestamp,herald,A1 (counts),A2 (counts),A3 [photons],b1_counts,B2 clicks,B3 "
           "(counts)\n" +
               stamped(','),
           header + "s,-,counts,counts,counts,counts,counts,counts\n" + stamped(','),
           "SNSPD run 42, 2026-01-01\nChannels: A2 A3 B2 B3\nGate 1.5 ns, 80 MHz\n\n" + header +
               stamped(','),
           "   timestamp herald A1 A2 A3 B1 B2 B3\n" + stamped(' '),
           header + stamped(',') + "Total,3,4,1,4,2,2,0\nEnd of file\n",
           "pattern,count\n2 1 3 | 2 1 0,1\n1 0 0 | 0 0 0,1\n1 0 1 | 0 1 0,1\n",
           "state\n\"|2,1,3,2,1,0>\"\n|1,0,0,0,0,0>\n|1,0,1,0,1,0>\n",
           "{\n  |2,1,3,2,1,0>: 1\n  |1,0,0,0,0,0>: 1\n  |1,0,1,0,1,0>: 1\n}\n",
           gzipped(clean.substr(0, 25)) + gzipped(clean.substr(25))}) {
    EXPECT_EQ(judged({text}).rows, expected.rows) << text;
  }
  const std::string channels = "timestamp,herald,ch1,ch2,ch3,ch4,ch5,ch6\n" + stamped(',');
  EXPECT_TRUE(refuses([&] { judged({channels}); }, {"timestamp, herald, ch1", "a2=NAME"}));
  const AnalyzeOptions named{.columns = {{"a2=ch2", "a3=CH3", "b2=ch5", "b3=ch6"}},
                             .where = {"herald=1"}};
  EXPECT_EQ(judged({channels + "2026-01-01 00:00:01,0,9,9,9,9,9,9\n", "", "ch2,ch5\n"}, named).rows,
            expected.rows);
  EXPECT_TRUE(refuses(
      [&] {
        judged({channels}, {.columns = {{"a2=ch2", "b2=ch5", "count=N"}}});
      },
      {"columns", "found N", "ch6"}));
  EXPECT_TRUE(refuses([&] { judged({clean}, {.where = {"a1=1"}}); }, {"--where a1", "herald"}));

  EXPECT_EQ(judged({"a2,b2\nFalse,False\nTrue,False\nTRUE,true\nFalse,False\nTotal runs: 4\n"})
                .number(0, "p2"),
            0.5);
  EXPECT_EQ(judged({"0+0i,0+0i,90+0i\n1+0i,0+0i,10+0i\n"}, {.columns = {{"a2", "b2", "count"}}})
                .number(0, "p2"),
            0.8);
  EXPECT_EQ(
      judged(
          {test::npy_file<std::uint8_t>(
              R"('descr': [('a2', '|u1'), ("Bob's", '|u1'), ('b2', '|u1')], 'fortran_order': False, 'shape': (1,), )",
              {1, 7, 0})})
          .number(0, "p2"),
      -1);
}

TEST(LabFiles, ChooseTheSameRowsOnTheFastPath) {
  std::string text = "herald,b2,a2\n";
  for (int i = 0; i < 9000; ++i)
    text += fmt::format("{},{},0\n", i % 3 == 0 ? 0 : 1, i % 3 == 0 || i % 9 == 1 ? 1 : 0);
  const Table table =
      judged({gzipped(text + "b2,herald,a2\n1,1,0\n1,0,0\n")}, {.where = {"herald=true"}});
  EXPECT_EQ(table.number(0, "runs2"), 6001);
  EXPECT_DOUBLE_EQ(table.number(0, "p2"), 1 - 2.0 * 1001 / 6001);
}

TEST(LabFiles, ChooseRowsByAlternativesAndRanges) {
  std::string text = "herald,gate,a2,b2\n";
  for (int i = 0; i < 8000; ++i) text += fmt::format("{},{},{},0\n", i % 4, i / 4000, i % 4 / 3);
  for (const Settings& where :
       {Settings{"herald=2", "herald=3"}, {"herald=2..3"}, {"herald=1.5.."}}) {
    const Table table = judged({text}, {.where = where});
    EXPECT_EQ(table.number(0, "runs2"), 4000);
    EXPECT_EQ(table.number(0, "p2"), 0);
  }
  EXPECT_EQ(judged({text}, {.where = {"herald=..1", "gate=1", "herald=3"}}).number(0, "runs2"),
            3000);
  EXPECT_TRUE(refuses([&] { judged({text}, {.where = {"herald=3..1"}}); }, {"3..1", "empty"}));
  EXPECT_TRUE(refuses([&] { judged({text}, {.where = {"herald>=1"}}); }, {"LOW..HIGH"}));
  EXPECT_TRUE(refuses([&] { judged({text}, {.where = {"a2=0..1"}}); }, {"fake"}));
}

TEST(LabFiles, ThatAreDamagedAreRefused) {
  const std::string packed = gzipped(listed(2, {}));
  EXPECT_TRUE(
      refuses([&] { judged({packed.substr(0, packed.size() - 20)}); }, {"file1", "end too early"}));
  EXPECT_TRUE(refuses([] { judged({"a2,b2\n0,0\npower cut\n0,1\n"}); }, {"file1:3", "fields"}));
  EXPECT_TRUE(refuses([] { judged({"a2,b2\nx,y\n0,1\n"}); }, {"file1:2", "not a number"}));
  EXPECT_TRUE(
      refuses([] { judged({"t,a2,b2\n1,0,0\nTotal,0,0\n2,0,1\n"}); }, {"file1:3", "summary"}));
  EXPECT_TRUE(refuses([] { judged({"a2;b2;count\n0;0;52,297\n"}); },
                      {"file1:2", "separator of thousands"}));
  EXPECT_TRUE(refuses([] { judged({"PAR1\x15\x04"}); }, {"Parquet", "ptmoments.analyze"}));
  EXPECT_TRUE(refuses([] { judged({"a2,b2\n", ""}); }, {"no records"}));
}

}  // namespace

}  // namespace ptm
