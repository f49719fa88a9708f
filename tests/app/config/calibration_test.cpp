#include "app/config/points.hpp"
#include "support/helpers.hpp"

namespace ptm {
namespace {

Study lab(const std::string& toml, const std::vector<std::string>& settings = {}) {
  return test::study("state = {family = 'noon', photons = 1}\n" + toml, settings);
}

TEST(Calibration, RoundingIsRepairedWithANoteAndAllowedFor) {
  for (const auto& [toml, remark] :
       {std::pair("circuit.order2.a.matrix = [[0.71, 0.71], [0.71, -0.71]]", "amplifies slightly"),
        std::pair("circuit.visibilities = [1, 1, 0.999]", "nearest possible"),
        std::pair("circuit.overlaps = [[1, 1, 1], [1, 1, 0.9999], [1, 0.9999, 1]]",
                  "nearest possible")}) {
    const Table table = exact(lab(toml));
    EXPECT_TRUE(test::noted(table, remark)) << toml;
    EXPECT_NEAR(table.number(0, "p3"), 0.25, 1e-3) << toml;
  }
  const Table repaired =
      exact(lab("detector.response = [[0.333, 0, 0, 0], [0.333, 1, 0, 0], [0.333, 0, 1, 1]]"));
  EXPECT_TRUE(test::noted(repaired, "normalised"));
  EXPECT_NEAR(repaired.number(0, "truncation"), 0, 1e-14);
  // So close to the threshold, the size of the repair could hide the sign.
  const std::vector<std::string> marginal{"loss.tau=0.501"};
  EXPECT_TRUE(test::holds(exact(lab("", marginal)), "detected"));
  EXPECT_FALSE(test::holds(
      exact(lab("circuit.order2.a.matrix = [[0.71, 0.71], [0.71, -0.71]]", marginal)), "detected"));
}

TEST(Calibration, ALargerBreachOrAContradictionIsRefusedWithItsLineAndSize) {
  const std::string splitter = "[[0.7, 0.7], [0.7, -0.7]]";
  const std::vector<std::array<std::string, 3>> cases{
      {"circuit.order2.a.matrix = [[0.8, 0.8], [0.8, -0.8]]", "circuit.order2.a.matrix",
       "0.131 above 1"},
      {"circuit.order2.b.matrix = [[0.5, 0.5], [0.5]]", "circuit.order2.b.matrix", "equally long"},
      {"circuit.order3.a.matrix = " + splitter, "circuit.order3.a.matrix", "3 x 3"},
      {"circuit.order2.a.matrix = 'absent.txt'", "circuit.order2.a.matrix", "absent.txt"},
      {"circuit.order2.a.splitter_error = 0.1", "circuit.order2.a.splitter_error", "unknown key"},
      {"circuit.order2 = {a1.splitter_error = 0.1, a.matrix = " + splitter + "}",
       "circuit.order2.a1", "remove one"},
      {"circuit.order2 = {splitter_error = 0.1, a.matrix = " + splitter +
           ", b.matrix = " + splitter + "}",
       "circuit.order2.splitter_error", "no effect"},
      {"circuit.visibilities = [1, 1, 0.5]", "circuit.visibilities", "eigenvalue -0.104"},
      {"circuit.visibilities = [0.9]", "circuit.visibilities", "3 pairs"},
      {"circuit.visibilities = [0.9, 0.9, 0.9, 0.9]", "circuit.visibilities", "each pair"},
      {"circuit = {visibility = 1, visibilities = [0.9, 0.9, 0.9]}", "circuit.visibilities",
       "contradicts `visibility`"},
      {"circuit.overlaps = [[1, 0.9], [0.9, 1]]", "circuit.overlaps", "3 x 3"},
      {"circuit.overlaps = [[1, 0, 0], [0, 0.9, 0], [0, 0, 1]]", "circuit.overlaps",
       "0.1 away from 1"},
      {"circuit.overlaps = [[1, [0, 0.5], 0], [[0, 0.5], 1, 0], [0, 0, 1]]", "circuit.overlaps",
       "Hermitian"},
      {"detector.response = [[0.9, 0], [0, 1]]", "detector.response", "0.1 away from 1"},
      {"detector.b2.response = [[1.2, 0], [-0.2, 1]]", "detector.b2.response", "-0.2"},
      {"detector = {wires = 4, response = [[1]]}", "detector.response", "`wires`"},
      {"loss = {tau = 0.5, db = 3}", "loss.db", "`tau` too"},
      {"loss = {tau = 0.5, db_b = 3}", "loss.db_b", "Bob"},
      {"loss.db = -3", "loss.db", "0 to 300"}};
  for (const auto& [toml, key, problem] : cases) {
    const Study study = lab(toml);
    EXPECT_TRUE(test::refuses([&] { exact(study); }, {"test.toml:2: " + key, problem}));
  }
  EXPECT_TRUE(test::refuses(
      [] {
        exact(lab("", {"state.photons=2", "state.g2=0.1"}));
      },
      {"state.g2", "single photons"}));
}

TEST(Calibration, AMoreSpecificTableTakesThePlaceOfTheGeneralOne) {
  const auto p3 = [](const std::string& toml) { return exact(lab(toml)).number(0, "p3"); };
  EXPECT_NEAR(p3("loss.tau = 0.5\ncopy.2.loss.db = 10"),
              p3("loss.tau = 0.5\ncopy.2.loss.tau = 0.1"), 1e-15);
  EXPECT_NEAR(p3("detector = {wires = 1, a2.response = [[1, 0, 0, 0], [0, 1, 1, 1]]}"),
              p3("detector.max_count = 1"), 1e-13);
  EXPECT_EQ(p3("detector.a1.efficiency = 0.1"), p3(""));
}

TEST(Calibration, AMatrixFromAFileIsTheSamePointAsInline) {
  const test::Scratch scratch;
  const auto content = [](const std::string& matrix) {
    return Points(lab("circuit.order2.a.matrix = " + matrix)).at(0).content;
  };
  const Digest written = content("[[0.7, [0, 0.6]], [[0, 0.6], 0.7]]");
  for (const char* text :
       {"0.7 0.6j\n0.6j 0.7", "0.7,0,0,0.6\r\n0,0.6,0.7,0\r\n", "{{0.7, 0.6*I}, {0.6*I, 0.7}}"})
    EXPECT_EQ(content("'" + scratch.write("t", text).string() + "'"), written) << text;
  EXPECT_NE(content("[[0.7, [0, 0.6]], [[0, 0.6], 0.69]]"), written);
}

TEST(AllPorts, RecordsKeepTheirOrderInEveryFormat) {
  const test::Scratch scratch;
  const Study study = lab("loss.tau = 0.8\nsampling = {runs = 2000, seed = 1}");
  std::vector<std::vector<Cell>> first;
  for (const Format format : {Format::csv, Format::npy}) {
    std::ostringstream records, histogram;
    write_events(records, format, study, {.order = 2, .ports = Ports::all});
    write(histogram, event_histogram(study, {.order = 2, .ports = Ports::all}), format);
    for (const std::string& bytes : {records.str(), histogram.str()}) {
      const Table table = analyze({scratch.write("records", bytes)});
      EXPECT_EQ(table.number(0, "runs2"), 2000);
      EXPECT_NEAR(table.number(0, "p2"), 0.68, 5 / std::sqrt(2000));
      if (first.empty()) first = table.rows;
      EXPECT_EQ(table.rows, first);
    }
  }
}

}  // namespace
}  // namespace ptm
