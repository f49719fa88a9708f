#include "support/dense.hpp"

namespace ptm {
namespace {

using test::holds;
using test::Random;

constexpr std::string_view all_orders =
    "measure.orders = [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]";

std::vector<std::string> flagged(const Table& table) {
  std::vector<std::string> names;
  for (const std::string& column : table.columns) {
    if (column.ends_with("detected") && table.at(0, column) == Cell(true)) names.push_back(column);
  }
  return names;
}

/// The value of a key between `low` and `high` at which a verdict turns true.
double threshold(Study study, const char* key, const std::string& verdict, double low,
                 double high) {
  while (high - low > 1e-8)
    (holds(exact(study.set(key, (low + high) / 2)), verdict) ? high : low) = (low + high) / 2;
  return high;
}

class RandomStates : public testing::Test {
 protected:
  Table exact_with(const Matrix& values, int a, int b, const ExactOptions& options = {}) {
    return exact(test::study(all_orders, {"state=" + state_table(scratch, values,
                                                                 fmt::format("[{}, {}]", a, b))}),
                 options);
  }
  Matrix separable(int a, int b, int terms) {
    Matrix sum = Matrix::Zero(a * b, a * b);
    for (int term = 0; term < terms; ++term)
      sum += random.uniform(0.1, 1) * test::kron(random.density(a, 1), random.density(b, 1));
    return sum / sum.trace();
  }

  test::Scratch scratch;
  Random random{3};
};

TEST_F(RandomStates, NoCriterionFlagsASeparableOne) {
  for (int trial = 0; trial < 150; ++trial) {
    const int a = 1 + random.below(4), b = 2 + random.below(4);
    const ExactOptions options{trial % 30 == 1, 3};
    EXPECT_EQ(flagged(exact_with(separable(a, b, 1 + trial % 4), a, b, options)),
              std::vector<std::string>());
    EXPECT_EQ(flagged(exact_with(test::kron(random.ket(a), random.ket(b)), a, b, options)),
              std::vector<std::string>());
  }
}

TEST_F(RandomStates, NoCriterionFlagsASeparableGaussianOrCat) {
  for (int trial = 0; trial < 100; ++trial) {
    const double r = random.uniform(0, 3), s = std::exp(random.uniform(-4, 4)),
                 c = random.uniform(-3, 3);
    const std::string loss = fmt::format("loss.tau={}", trial % 2 == 0 ? 1 : random.uniform());
    for (const std::string& state :
         {fmt::format("{{family='squeezed_thermal', squeezing={}, thermal={}}}", r,
                      std::expm1(2 * r) / 2),
          fmt::format("{{family='gaussian', covariance=[[{0}, {1}, 0, 0], [{1}, {2}, 0, 0], [0, 0, "
                      "1, 0], [0, 0, 0, 1]]}}",
                      s, c, (1 + c * c) / s),
          fmt::format("{{family='cat', alpha={}, beta={}, dephasing=1}}", r, s),
          fmt::format("{{family='cat', alpha={}, beta=0}}", s)}) {
      const ExactOptions options{state.find("cat") == std::string::npos};
      EXPECT_EQ(flagged(exact(test::study(all_orders, {"state=" + state, loss}), options)),
                std::vector<std::string>())
          << state << loss;
    }
  }
}

TEST_F(RandomStates, EveryFlaggedOneHasNegativity) {
  int detected = 0;
  for (int trial = 0; trial < 200; ++trial) {
    const test::DenseState state{random.density(6, 1 + trial % 20), 2, 3};
    const Table table = exact_with(state.rho, 2, 3);
    if (!holds(table, "detected")) continue;
    ++detected;
    EXPECT_GT(state.negativity(), 1e-9);
    EXPECT_TRUE(holds(table, "negativity_detected"));
  }
  EXPECT_GT(detected, 50);
  EXPECT_LT(detected, 200);
}

TEST_F(RandomStates, MomentsIgnoreLocalUnitariesAndSwappedSides) {
  const Matrix swap = Matrix::NullaryExpr(
      12, 12, [](Eigen::Index i, Eigen::Index j) { return i == j % 4 * 3 + j / 4 ? 1.0 : 0.0; });
  for (int trial = 0; trial < 20; ++trial) {
    const Matrix rho = random.density(12, 1 + trial % 5);
    const Table plain = exact_with(rho, 3, 4),
                swapped = exact_with(test::transformed(swap, rho), 4, 3);
    const Table turned =
        exact_with(test::transformed(test::kron(random.unitary(3), random.unitary(4)), rho), 3, 4);
    for (const char* column : {"p2", "p3", "p8", "p15", "negativity"}) {
      EXPECT_NEAR(turned.number(0, column), plain.number(0, column), 1e-13);
      EXPECT_NEAR(swapped.number(0, column), plain.number(0, column), 1e-13);
    }
  }
}

TEST_F(RandomStates, EveryPureEntangledOneIsFlaggedAtThirdOrder) {
  for (int trial = 0; trial < 100; ++trial) {
    const Vector ket = (test::kron(random.ket(3), random.ket(4)) +
                        std::pow(10, random.uniform(-5, 1)) * random.ket(12))
                           .normalized();
    const Table table = exact_with(ket, 3, 4);
    EXPECT_TRUE(holds(table, "linear_detected") && holds(table, "quadratic_detected") &&
                holds(table, "optimal_detected"));
  }
}

TEST_F(RandomStates, DescartesWitnessesAreTheSpectrumsSymmetricPolynomials) {
  const test::DenseState state{random.density(6, 2), 2, 3};
  std::vector<double> polynomials(8);
  polynomials[0] = 1;
  for (const double eigenvalue : hermitian_eigenvalues(state.transposed())) {
    for (int n = 7; n > 0; --n) polynomials[n] += eigenvalue * polynomials[n - 1];
  }
  const Table table = exact_with(state.rho, 2, 3);
  for (int n = 4; n <= 7; ++n)
    EXPECT_NEAR(table.number(0, fmt::format("descartes{}", n)), polynomials[n], 1e-15);
}

TEST(OptimalBound, IsReachedByTheLeastSpectraAndBelowAllOthers) {
  Random random(4);
  for (int trial = 0; trial < 2000; ++trial) {
    Eigen::ArrayXd spectrum =
        Eigen::ArrayXd::NullaryExpr(1 + random.below(8), [&] { return random.uniform(); });
    spectrum /= spectrum.sum();
    EXPECT_LE(optimal_bound(spectrum.square().sum()), spectrum.cube().sum() + 1e-15);
    spectrum.head(spectrum.size() - 1) = spectrum.maxCoeff();
    spectrum /= spectrum.sum();
    EXPECT_NEAR(optimal_bound(spectrum.square().sum()), spectrum.cube().sum(), 1e-14);
  }
  EXPECT_EQ(optimal_bound(-0.2), 0);
}

TEST(Thresholds, OfLossForBalancedNoonStates) {
  const std::array expected{0.5,     0.5,     0.50857, 0.59634, 0.65724,
                            0.69877, 0.73760, 0.76896, 0.78967, 0.80530};
  for (int n = 1; n <= 10; ++n) {
    const Study study = test::study(fmt::format("state={{family='noon', photons={}}}", n));
    EXPECT_NEAR(threshold(study, "loss.tau", "optimal_detected", 0.4, 1), expected[n - 1], 1e-5)
        << n;
  }
}

TEST(Thresholds, OfSqueezingForTheHankelHierarchyAndTheGaussianBound) {
  Study study = test::study(all_orders, {"state.family=squeezed_thermal"});
  study.set("state.thermal", (std::sqrt(2.0) - 1) / 2);
  for (const auto& [name, squeezing] :
       {std::pair("quadratic", 0.362644), std::pair("hankel5", 0.220838),
        std::pair("hankel7", 0.187117), std::pair("gaussian", std::log(2.0) / 4),
        std::pair("negativity", std::log(2.0) / 4)}) {
    EXPECT_NEAR(threshold(study, "state.squeezing", fmt::format("{}_detected", name), 0, 1),
                squeezing, 1e-6)
        << name;
  }
  EXPECT_NEAR(exact(study.set("state.squeezing=0")).number(0, "gaussian_physical"), 0, 1e-15);
  EXPECT_FALSE(exact(study.set("state.add=[1, 0]")).has("gaussian"));
}

TEST(Thresholds, OfTheOddCatAreWhereTheCriterionTurnsBlind) {
  const Study study =
      test::study("state={family='cat', alpha=0.4, beta=0.3, dephasing=0.5, parity='odd'}");
  EXPECT_NEAR(threshold(study, "state.alpha", "linear_detected", 0.1, 2),
              std::sqrt(std::log(2.0) / 2 - 0.09), 1e-7);
  EXPECT_TRUE(holds(exact(study), "negativity_detected"));
}

}  // namespace
}  // namespace ptm
