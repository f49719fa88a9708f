// States as other programs write them.

#include "support/dense.hpp"
#include "support/spellings.hpp"

namespace ptm {
namespace {

using test::holds;
using test::noted;
using test::refuses;

class Conventions : public testing::Test {
 protected:
  Table exact_of(std::string_view content, std::string_view keys) {
    scratch.write("state", content);
    return exact(Study::from_file(scratch.write(
        "study.toml", fmt::format("state={{family='file', path='state', {}}}", keys))));
  }

  test::Scratch scratch;
};

TEST_F(Conventions, QutipsDimsNeverPutAllOnOneSide) {
  const std::string ket = "0 1 1 0", matrix = "0 0 0 0\n0 .5 .5 0\n0 .5 .5 0\n0 0 0 0";
  for (const auto& [content, dims] : {std::pair(ket, "[[2, 2], [1, 1]]"),
                                      {ket, "[[2, 2], [1]]"},
                                      {ket, "[[1, 1], [2, 2]]"},
                                      {matrix, "[[2, 2], [2, 2]]"}}) {
    const Table table = exact_of(content, fmt::format("dims={}", dims));
    EXPECT_NEAR(table.number(0, "negativity"), 0.5, 1e-14) << dims;
    EXPECT_TRUE(noted(table, "QuTiP")) << dims;
  }
  EXPECT_TRUE(refuses([&] { exact_of("1 0 0 0 0 0 0 1", "dims=[[2, 2, 2], [1, 1, 1]]"); },
                      {"state.dims", "QuTiP", "Alice's"}));
  EXPECT_TRUE(noted(exact_of(ket, "dims=[4, 1]"), "single level"));
}

TEST_F(Conventions, AKetsScaleIsNoFlawButItsRoundingIs) {
  for (const char* weak : {"1 0 0 0.03", "100 0 0 3", "0.9996 0 0 0.02999"}) {
    const Table table = exact_of(weak, "dims=[2, 2]");
    EXPECT_TRUE(holds(table, "detected")) << weak;
    EXPECT_NEAR(table.number(0, "negativity"), 0.03, 1e-4) << weak;
  }
  test::Random random(1);
  for (int trial = 0; trial < 30; ++trial) {
    std::string text;
    for (const Complex value :
         Vector(test::kron(random.ket(2), random.ket(3)) * (trial % 2 == 0 ? 1 : 7)))
      text += fmt::format("{0:.{2}f}{1:+.{2}f}j\n", value.real(), value.imag(), 3 + trial % 5);
    const Table table = exact_of(text, "dims=[2, 3]");
    EXPECT_FALSE(holds(table, "detected") || holds(table, "negativity_detected")) << text;
  }
}

TEST_F(Conventions, PrintedNumpyKetsMayBePaddedOrWrapped) {
  const Table expected = exact_of("0.5-0.5j\n0.25+0.25j\n0.25-0.25j\n0.5j", "dims=[2, 2]");
  for (const char* text :
       {"[0.5 -0.5j  0.25+0.25j 0.25-0.25j 0.  +0.5j ]\n",
        "array([0.5 -0.5j , 0.25+0.25j, 0.25-0.25j, 0.  +0.5j ], dtype=complex64)",
        "[ 5.00000000e-01-5.00000000e-01j  2.50000000e-01+2.50000000e-01j\n  "
        "2.50000000e-01-2.50000000e-01j  0.00000000e+00+5.00000000e-01j]",
        "[0.5        -0.5j        0.25       +0.25j       0.25       -0.25j\n 0.         +0.5j     "
        "  ]"}) {
    EXPECT_EQ(exact_of(text, "dims=[2, 2]").rows, expected.rows) << text;
  }
  EXPECT_NEAR(exact_of("[0.57735027 0.         0.         0.         0.57735027 0.\n 0.         0. "
                       "        0.57735027]",
                       "dims=[3, 3]")
                  .number(0, "negativity"),
              1, 1e-12);
  // MATLAB's numbers stay apart.
  EXPECT_NEAR(exact_of("[0 1 -1j 0]", "dims=[2, 2]").number(0, "negativity"), 0.5, 1e-14);
}

TEST_F(Conventions, FourIndicesNeedTheirOrder) {
  const test::DenseState state{test::Random(2).density(6, 1), 2, 3};
  for (const bool together : {true, false}) {
    for (const bool fortran : {true, false}) {
      const std::array<int, 4> shape = together ? std::array{2, 2, 3, 3} : std::array{2, 3, 2, 3};
      std::vector<Complex> values;
      for (int i = 0; i < 36; ++i) {
        std::array<int, 4> at{};
        for (int step = 0, rest = i; step < 4; rest /= shape[fortran ? step : 3 - step], ++step)
          at[fortran ? step : 3 - step] = rest % shape[fortran ? step : 3 - step];
        if (together) std::swap(at[1], at[2]);
        values.push_back(state.rho(3 * at[0] + at[1], 3 * at[2] + at[3]));
      }
      const std::string file = test::npy_file(
          fmt::format("'descr': '<c16', 'fortran_order': {}, 'shape': ({}, {}, {}, {}), ",
                      fortran ? "True" : "False", shape[0], shape[1], shape[2], shape[3]),
          values);
      const auto read = [&](bool as) {
        return exact_of(file, fmt::format("dims=[2, 3], indices='{}'", as ? "aabb" : "abab"));
      };
      EXPECT_NEAR(read(together).number(0, "p3"), state.moment(3), 1e-13);
      EXPECT_TRUE(refuses([&] { read(!together); }, {"state.indices", "shape"}));
      EXPECT_TRUE(
          refuses([&] { exact_of(file, "dims=[2, 3]"); }, {"(a, b, a', b')", "(a, a', b, b')"}));
    }
  }
}

TEST_F(Conventions, RealAndImaginaryPartsMayBeTwoFiles) {
  scratch.write("imaginary", "0\n0\n0.8\n0\n");
  EXPECT_NEAR(exact_of("0 0.6 0 0", "dims=[2, 2], path_imag='imaginary'").number(0, "negativity"),
              0.48, 1e-14);
  EXPECT_TRUE(refuses([&] { exact_of("0 1 0 0 0 0", "dims=[2, 3], path_imag='imaginary'"); },
                      {"state.path_imag", "4 x 1"}));
}

TEST_F(Conventions, ACovarianceMayHaveAnotherOrderAndHbar) {
  const auto row = [](const std::string& keys) {
    return exact(
        test::study("state={family='gaussian', subtract=[1, 0], " + keys + "}\nloss.tau=0.9"));
  };
  const Table ours =
      row("covariance=[[1.25, 0, 0.75, 0], [0, 1.25, 0, -0.75], [0.75, 0, 1.25, 0], [0, -0.75, 0, "
          "1.25]], mean=[0.1, 0.2, 0.3, 0.4]");
  const Table theirs =
      row("ordering='xxpp', hbar=4, covariance=[[2.5, 1.5, 0, 0], [1.5, 2.5, 0, 0], [0, 0, 2.5, "
          "-1.5], [0, 0, -1.5, 2.5]], mean=[0.2, 0.6, 0.4, 0.8]");
  EXPECT_EQ(theirs.rows, ours.rows);
}

TEST_F(Conventions, OtherUnitsAndListsGetAHint) {
  const auto with = [](const std::string& setting) {
    return exact(test::study("state={family='noon', photons=1}", {setting}));
  };
  EXPECT_TRUE(noted(with("detector.dark_counts=100"), "hertz"));
  EXPECT_TRUE(noted(with("circuit.order3.a3.phase_error=5"), "radians"));
  EXPECT_TRUE(noted(with("noise.state.phase.relative=5"), "0.05 for 5%"));
  EXPECT_FALSE(noted(with("circuit.phase_error=0.5"), "radians"));
  EXPECT_TRUE(refuses([&] { with("loss.tau=90"); }, {"0.9 for 90%"}));
  for (const char* list :
       {"loss.tau=[0.5, 1]", "state.photons=[1, 2]", "detector.efficiency=[0.5, 1]"})
    EXPECT_TRUE(refuses([&] { with(list); }, {"[sweep]"})) << list;
  EXPECT_TRUE(refuses([&] { with("circuit.splitter_error=0.6"); }, {"from -0.5 to 0.5"}));
}

}  // namespace

}  // namespace ptm
