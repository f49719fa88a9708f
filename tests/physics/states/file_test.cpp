#include "support/dense.hpp"
#include "support/spellings.hpp"

namespace ptm {
namespace {

using test::Random;
using test::state_table;

class FileState : public testing::Test {
 protected:
  Table exact_with(const Matrix& values, std::string_view dims,
                   std::vector<std::string> settings = {}) {
    settings.push_back("state=" + state_table(scratch, values, dims));
    return exact(test::study("measure.orders = [2, 3, 4, 5]", settings));
  }

  test::Scratch scratch;
  Random random{2};
};

TEST_F(FileState, UnequalSidesAsKetAsMatrixAndSwapped) {
  Vector ket = Vector::Zero(6), swapped = Vector::Zero(6);
  ket(2) = ket(3) = swapped(4) = swapped(1) = std::sqrt(0.5);
  EXPECT_NEAR(exact_with(ket, "[2, 3]").number(0, "p3"), 0.25, 1e-14);
  EXPECT_NEAR(exact_with(ket.transpose(), "[2, 3]").number(0, "p3"), 0.25, 1e-14);
  EXPECT_NEAR(exact_with(Random::projector(ket), "[2, 3]").number(0, "p3"), 0.25, 1e-14);
  EXPECT_NEAR(exact_with(swapped, "[3, 2]").number(0, "p3"), 0.25, 1e-14);
}

TEST_F(FileState, RandomStatesWithLossMatchTheDenseCalculation) {
  for (int trial = 0; trial < 20; ++trial) {
    const int a = 2 + random.below(3), b = 2 + random.below(3);
    const test::DenseState state{random.density(a * b, 1 + random.below(3)), a, b};
    const Table table =
        exact_with(state.rho, fmt::format("[{}, {}]", a, b), {"loss={tau_a=0.9, tau_b=0.6}"});
    EXPECT_NEAR(table.number(0, "p5"), state.lossy(0.9, 0.6).moment(5), 1e-13);
    EXPECT_NEAR(table.number(0, "negativity"), state.lossy(0.9, 0.6).negativity(), 1e-12);
  }
}

TEST_F(FileState, SeveralModesASideEachLoseLight) {
  // Two independent pairs, ordered A1 A2 B1 B2: the moments multiply.
  const test::DenseState first{random.density(4, 1), 2, 2}, second{random.density(6, 2), 3, 2};
  const auto index = [](Eigen::Index i) {
    return std::pair(i / 12 * 2 + i / 2 % 2, i / 4 % 3 * 2 + i % 2);
  };
  const Matrix joint = Matrix::NullaryExpr(24, 24, [&](Eigen::Index i, Eigen::Index j) {
    return first.rho(index(i).first, index(j).first) * second.rho(index(i).second, index(j).second);
  });
  EXPECT_NEAR(
      exact_with(joint, "[[2, 3], [2, 2]]", {"loss={tau_a=0.8, tau_b=0.6}"}).number(0, "p3"),
      first.lossy(0.8, 0.6).moment(3) * second.lossy(0.8, 0.6).moment(3), 1e-13);
}

TEST_F(FileState, FlawsOfTomographyNeverPassForEntanglement) {
  for (int trial = 0; trial < 60; ++trial) {
    const double flaw = std::pow(10, random.uniform(-9, -2.5));
    const Matrix product = test::kron(random.density(2, 1), random.density(3, 1 + trial % 2));
    const Table table = exact_with(
        product + flaw * (random.density(6, 6) - random.uniform(0.9, 1.1) * random.density(6, 6)),
        "[2, 3]");
    EXPECT_FALSE(test::holds(table, "detected")) << flaw;
    EXPECT_FALSE(test::holds(table, "negativity_detected")) << flaw;
    EXPECT_TRUE(test::noted(table, "negative eigenvalues"));
  }
  const Matrix bell = Random::projector(Eigen::Vector4cd(0, 1, 1, 0).normalized());
  EXPECT_TRUE(test::holds(exact_with(1.000001 * bell - 1e-4 * random.density(4, 4), "[2, 2]"),
                          "optimal_detected"));
}

TEST_F(FileState, WhatIsNoStateIsRefusedWithTheCause) {
  Matrix skewed = random.density(4, 4);
  skewed(0, 1) += 0.1;
  EXPECT_TRUE(test::refuses([&] { exact_with(skewed, "[2, 2]"); },
                            {"state.txt", "not Hermitian", "(2, 1)"}));
  EXPECT_TRUE(
      test::refuses([&] { exact_with(random.density(4, 4), "[2, 3]"); }, {"4 x 4", "dims"}));
  EXPECT_TRUE(
      test::refuses([&] { exact_with(2 * random.density(4, 4), "[2, 2]"); }, {"trace is 2"}));
  EXPECT_TRUE(test::refuses(
      [&] { exact_with(Matrix(Eigen::Vector4cd(1.2, -0.2, 0, 0).asDiagonal()), "[2, 2]"); },
      {"negative eigenvalues"}));
  EXPECT_TRUE(test::refuses(
      [&] { exact(test::study("state={family='file', path='absent.npy', dims=[2, 2]}")); },
      {"state.path", "absent.npy"}));
}

TEST_F(FileState, RealAndImaginaryColumnsMayAlternate) {
  for (const char* text :
       {"0 0\n0.6 0\n0 0.8\n0 0\n",
        "0 0 0 0 0 0 0 0\n0 0 .36 0 0 -.48 0 0\n0 0 0 .48 .64 0 0 0\n0 0 0 0 0 0 0 0\n"}) {
    scratch.write("pairs.dat", text);
    const Table table = exact(Study::from_file(
        scratch.write("study.toml", "state={family='file', path='pairs.dat', dims=[2, 2]}")));
    EXPECT_NEAR(table.number(0, "negativity"), 0.48, 1e-14);
  }
}

/// A stack with its entries one below the other.
Array array_of_stack(const std::vector<Matrix>& entries) {
  Array array{entries.size() * entries[0].rows(), static_cast<std::size_t>(entries[0].cols())};
  for (const Matrix& entry : entries) {
    for (const Complex value : entry.reshaped<Eigen::RowMajor>()) array.values.push_back(value);
  }
  return array;
}

Study stack_study(std::vector<std::string> settings = {}) {
  settings.insert(settings.begin(), "state={family='file', data='stack', dims=[2, 2]}");
  return test::study("loss.tau=0.9\nsampling={runs=300, repetitions=20, seed=1}", settings);
}

TEST_F(FileState, AnEntryOfAStackDrawsAsTheSameStateAlone) {
  for (const bool kets : {false, true}) {
    std::vector<Matrix> entries(5);
    for (Matrix& entry : entries) entry = kets ? Matrix(random.ket(4)) : random.density(4, 2);
    const Array array = array_of_stack(entries);
    Study study = stack_study({"sweep.state.index=[0, 1, 2, 3, 4]"});
    const Table table = run(study.attach_stack("stack", array, 5));
    for (std::size_t index = 0; index < 5; ++index) {
      const Table alone = run(stack_study().attach("stack", array_of_stack({entries[index]})));
      EXPECT_EQ(std::vector(table.rows[index].begin() + 1, table.rows[index].end()), alone.rows[0]);
    }

    std::vector<Complex> by_columns;
    for (Eigen::Index i = 0; i < entries[0].size(); ++i) {
      for (const Matrix& entry : entries) by_columns.push_back(entry.reshaped()(i));
    }
    for (const bool fortran : {false, true}) {
      const auto path = scratch.write(
          "stack.npy",
          test::npy_file(fmt::format("'descr': '<c16', 'fortran_order': {}, 'shape': (5, 4{}), ",
                                     fortran ? "True" : "False", kets ? "" : ", 4"),
                         fortran ? by_columns : array.values));
      const std::string state =
          fmt::format("state={{family='file', path='{}', dims=[2, 2]}}", path.string());
      EXPECT_EQ(run(stack_study({state, "sweep.state.index=[0, 1, 2, 3, 4]"})).rows, table.rows);
      EXPECT_TRUE(test::refuses([&] { exact(stack_study({state})); }, {"state.index from 0 to 4"}));
    }
  }
}

TEST_F(FileState, AStackThatCouldMeanTwoThingsOrHasABadEntryIsRefused) {
  const auto refused = [](const Array& array, std::size_t entries, std::string_view part) {
    Study study = stack_study({"sweep.state.index=[0, 1, 2]"});
    study.attach("stack", array);
    if (entries > 0) study.attach_stack("stack", array, entries);
    return test::refuses([&] { exact(study); }, {part});
  };
  const Matrix good = random.density(4, 2);
  EXPECT_TRUE(refused(array_of_stack({good}), 0, "the shape (4, 4, 1)"));
  EXPECT_TRUE(refused(array_of_stack({good, good}), 0, "(8, 4, 1) or (2, 4, 4)"));
  EXPECT_TRUE(refused(array_of_stack({Matrix::Ones(4, 7)}), 0, "transpose"));
  EXPECT_TRUE(refused(array_of_stack({Matrix::Ones(16, 7)}), 4, "moveaxis"));
  EXPECT_TRUE(refused(array_of_stack({Matrix::Ones(18, 6)}), 3, "correct `dims`"));
  EXPECT_TRUE(refused(array_of_stack({good, good}), 2, "has 2 states, so use 0 to 1"));
  EXPECT_TRUE(refused(array_of_stack({good, 2 * good, good}), 3, "at index 1: the trace is 2"));
  EXPECT_TRUE(refused(array_of_stack({good, good, good * std::nan("")}), 3, "at index 2: entry"));
  EXPECT_THROW(stack_study().attach_stack("stack", array_of_stack({good}), 3), ArgumentError);
}

TEST(Copies, AListThatIsLongerThanARunPointsToStacks) {
  EXPECT_TRUE(test::noted(moments(Copies(std::vector(9, State::noon({1})))).notes, "`states=`"));
}

}  // namespace
}  // namespace ptm
