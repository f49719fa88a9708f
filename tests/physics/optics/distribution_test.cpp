#include "physics/optics/counting.hpp"
#include "physics/optics/enumeration/ket_route.hpp"
#include "physics/optics/enumeration/operator_route.hpp"
#include "physics/optics/mesh.hpp"
#include "physics/optics/moments.hpp"
#include "physics/optics/patterns.hpp"
#include "physics/sources/mean_state.hpp"
#include "support/dense.hpp"
#include "support/experiments.hpp"
#include "support/patterns.hpp"

namespace ptm {
namespace {

using test::largest_difference;

test::Patterns patterns(int order, const std::vector<std::string>& settings) {
  return test::patterns_of(distribution(test::study("", settings), order));
}

test::Patterns patterns_in(const Counts& table, int order) {
  const Patterns alice(order - 1, table.cuts[0]), bob(order - 1, table.cuts[1]);
  test::Patterns found;
  for (int a = 0; a < alice.size(); ++a) {
    for (int b = 0; b < bob.size(); ++b) {
      std::vector<int> counts(alice.counts(a).begin(), alice.counts(a).end());
      counts.insert(counts.end(), bob.counts(b).begin(), bob.counts(b).end());
      found[counts] = table.probabilities(a, b);
    }
  }
  return found;
}

TEST(Distribution, GivesThePapersTables) {
  const double a = 0.36, b = 0.64, t = 0.7, u = 1 - t;
  const std::vector<std::string> state{"state={family='noon', photons=1, alpha=0.6}",
                                       "loss.tau=0.7"};
  EXPECT_LT(largest_difference(patterns(2, state), {{{0, 0}, 1 - t * (2 - t) / 2},
                                                    {{1, 0}, t * u * a},
                                                    {{0, 1}, t * u * b},
                                                    {{1, 1}, t * t * a * b},
                                                    {{2, 0}, t * t * a * a / 2},
                                                    {{0, 2}, t * t * b * b / 2}}),
            1e-15);
  // Half of the second table; the rest follows by swapping the ports and the sides.
  test::Patterns expected;
  for (const bool swapped : {false, true}) {
    const double x = swapped ? b : a, y = 1 - x;
    const test::Patterns rows{{{0, 0, 0, 0}, 1 - t * (18 + t * (4 * t - 15)) / 9},
                              {{1, 0, 0, 0}, x * u * t * (3 - 2 * t) / 3},
                              {{1, 0, 1, 0}, 4 * x * y * u * t * t / 3},
                              {{1, 0, 0, 1}, x * y * t * t / 3},
                              {{1, 1, 0, 0}, x * x * t * t / 3},
                              {{2, 0, 0, 0}, 2 * x * x * u * t * t / 3},
                              {{2, 0, 1, 0}, 2 * x * x * y * t * t * t / 3},
                              {{3, 0, 0, 0}, 2 * std::pow(x * t, 3) / 9}};
    for (const auto& [n, probability] : rows) {
      const int i = swapped ? 2 : 0, j = 2 - i;
      expected[{n[i], n[i + 1], n[j], n[j + 1]}] = expected[{n[i + 1], n[i], n[j + 1], n[j]}] =
          probability;
    }
  }
  EXPECT_LT(largest_difference(patterns(3, state), expected), 1e-15);
  EXPECT_EQ(patterns(3, state).size(), expected.size());
}

TEST(Distribution, ThreeSinglePhotonsObeyTheSuppressionLaw) {
  const auto table = patterns(3, {"state={family='fock', terms=[[1, 0, 1]]}"});
  EXPECT_EQ(table.size(), 4);
  EXPECT_LT(largest_difference(table, {{{1, 1, 0, 0}, 1 / 3.0},
                                       {{0, 0, 0, 0}, 2 / 9.0},
                                       {{3, 0, 0, 0}, 2 / 9.0},
                                       {{0, 3, 0, 0}, 2 / 9.0}}),
            1e-15);
}

TEST(Distribution, AHundredPhotonsInEachPortStayAccurate) {
  double total = 0;
  const auto table = patterns(2, {"state={family='fock', terms=[[100, 0, 1]]}"});
  for (const auto& [counts, probability] : table) {
    const auto central = [](int k) {
      return std::exp(std::lgamma(2 * k + 1) - 2 * std::lgamma(k + 1) - k * std::log(4.0));
    };
    EXPECT_EQ(counts[0] % 2, 0);
    EXPECT_NEAR(probability, central(counts[0] / 2) * central(100 - counts[0] / 2), 1e-12);
    total += probability;
  }
  EXPECT_NEAR(total, 1, 1e-12);
}

// The records of a seed depend on which patterns are listed. The generating function lists 1168.
TEST(Distribution, AMixedStateOfHighRankKeepsItsRarePatterns) {
  const auto table =
      patterns(3, {"state={family='noon', photons=1}", "loss={tau=0.8, thermal=0.05}"});
  EXPECT_EQ(table.size(), 2214);
}

TEST(Mesh, MakesTheFourierTransformUpToOutputPhases) {
  for (int order = 2; order <= 9; ++order) {
    const Matrix rest =
        multiply(test::fourier(order), mesh_unitary(fourier_mesh(order), order).adjoint());
    EXPECT_LT((rest.cwiseAbs() - RealMatrix::Identity(order, order)).norm(), 1e-13) << order;
  }
  EXPECT_NEAR(fourier_mesh(3)[1].transmissivity, 2 / 3.0, 1e-15);
  EXPECT_NEAR(fourier_mesh(3)[2].phase, M_PI / 2, 1e-15);
}

class RandomCopies : public testing::Test {
 protected:
  std::vector<std::string> unequal_copies(int order, int a, int b, int rank) {
    copies.clear();
    std::vector<std::string> settings{"state={family='noon', photons=1}",
                                      fmt::format("measure.orders=[{}]", order)};
    for (int copy = 1; copy <= order; ++copy) {
      const Matrix state = rank == 1 ? Matrix(random.ket(a * b)) : random.density(a * b, rank);
      copies.push_back({rank == 1 ? test::Random::projector(state) : state, a, b});
      settings.push_back(fmt::format(
          "copy.{}.state={}", copy,
          state_table(scratch, state, fmt::format("[{}, {}]", a, b), std::to_string(copy))));
    }
    return settings;
  }

  test::Scratch scratch;
  test::Random random{5};
  std::vector<test::DenseState> copies;
};

TEST_F(RandomCopies, PatternsMatchTheDenseCalculationOnBothRoutes) {
  for (const auto& [order, a, b] :
       {std::array{2, 4, 3}, std::array{3, 3, 2}, std::array{4, 2, 2}}) {
    for (const int rank : {1, 3}) {
      std::vector<std::string> settings = unequal_copies(order, a, b, rank);
      settings.emplace_back("loss={tau_a=0.9, tau_b=0.7}");
      for (test::DenseState& copy : copies) copy = copy.lossy(0.9, 0.7);
      const test::Patterns expected =
          dense_patterns(copies, test::fourier(order), test::fourier(order));
      EXPECT_LT(largest_difference(patterns(order, settings), expected), 1e-13);

      const Experiment experiment = test::experiment(test::study("", settings));
      std::vector<FockState> states;
      std::vector<std::vector<Ket>> kets;
      std::vector<int> which;
      for (int copy = 0; copy < order; ++copy) {
        states.push_back(mean_fock_state(experiment.source.copy(copy), 1e-15));
        kets.push_back(kets_of(states.back(), 100).value_or(std::vector<Ket>()));
        which.push_back(copy);
      }
      const auto stations = experiment.apparatus.stations(order);
      const std::array cuts{order * (a - 1), order * (b - 1)};
      for (const Route& route :
           {ket_route(kets, stations, cuts), operator_route(states, which, stations, cuts)}) {
        ASSERT_TRUE(route.fits());
        EXPECT_LT(largest_difference(patterns_in(route.follow(), order), expected), 1e-13);
      }
    }
  }
}

TEST_F(RandomCopies, TheGeneratingFunctionEqualsTheTraceFormula) {
  for (const auto& [order, a, b] :
       {std::array{2, 5, 4}, std::array{3, 3, 4}, std::array{4, 3, 2}, std::array{5, 2, 2}}) {
    for (const int rank : {1, 2}) {
      const Experiment experiment =
          test::experiment(test::study("", unequal_copies(order, a, b, rank)));

      for (int steps = 1; steps < order; ++steps) {
        const Complex mean = counts_of(experiment, order, steps).mean;
        EXPECT_LT(
            std::abs(mean -
                     expected_shifts(experiment, std::array{Shift{order, steps}}, false).values[0]),
            1e-12)
            << order << steps;
        if (steps == 1) {
          EXPECT_LT(std::abs(mean - product_trace(copies)), 1e-12) << order;
        }
      }
    }
  }
}

TEST_F(RandomCopies, EachElementTakesItsOwnError) {
  std::vector<std::string> settings = unequal_copies(3, 2, 2, 2);
  settings.insert(settings.end(),
                  {"circuit.splitter_error=0.01", "circuit.order3.a2.splitter_error=-0.05",
                   "circuit.order3.b3.phase_error=0.3"});
  const auto circuit = [](double second, double phase) {
    const auto splitter = [](int i, int j, double t) {
      Matrix matrix = Matrix::Identity(3, 3);
      matrix(j, j) = -(matrix(i, i) = std::sqrt(t));
      matrix(i, j) = matrix(j, i) = std::sqrt(1 - t);
      return matrix;
    };
    const Matrix delay = Eigen::Vector3cd(1, 1, std::polar(1.0, -M_PI / 2 - phase)).asDiagonal();
    return multiply(multiply(splitter(1, 2, 0.51), delay),
                    multiply(splitter(0, 2, 2 / 3.0 + second), splitter(0, 1, 0.51)));
  };
  EXPECT_LT(largest_difference(patterns(3, settings),
                               dense_patterns(copies, circuit(-0.05, 0), circuit(0.01, 0.3))),
            1e-14);
}

TEST_F(RandomCopies, TheShortCutAgreesWithTheGeneratingFunction) {
  const std::string two_modes =
      "state=" + state_table(scratch, random.density(8, 2), "[[2, 2], [2]]");
  for (const std::string& state :
       {two_modes, std::string("state={family='noon', photons=2, alpha=0.6}"),
        std::string("state={family='cat', alpha=0.2, beta=[0.1, 0.1], parity='odd'}")}) {
    const Experiment experiment = test::experiment(
        test::study("loss.tau = 0.9\ncopy.2.loss.tau_a = 0.7\ncircuit.visibility = 0.8\n"
                    "detector = { efficiency = 0.9, dark_counts = 0.02, b3.dark_counts = 0.1 }",
                    {state}));
    for (const int order : {2, 3}) {
      const std::vector<double> folded =
          class_probabilities(experiment, std::array{order})[0].folded;
      EXPECT_NEAR((1 + (order - 1) * counts_of(experiment, order, 1).mean.real()) / order,
                  folded[0], 1e-10)
          << state;
    }
  }
}

TEST(Distribution, EveryFamilySumsToOneAndGivesItsMoment) {
  for (const char* state : {"{family='cat', alpha=1, beta=0.7, dephasing=0.2}",
                            "{family='hhg', depletion=0.5, modes=3}",
                            "{family='squeezed_thermal', squeezing=0.2, thermal=0.01}",
                            "{family='squeezed_thermal', squeezing=0.3, subtract=[1, 0]}",
                            "{family='hermite_gauss', sigma_plus=1.1, sigma_minus=0.95}"}) {
    const Study study = test::study("loss.tau = 0.8", {fmt::format("state={}", state)});
    Table table = distribution(study, 3);
    double total = 0, zero = 0;
    for (const auto& [n, probability] : test::patterns_of(table)) {
      total += probability;
      zero += (n[0] + 2 * n[1] + 2 * n[2] + n[3]) % 3 == 0 ? probability : 0;
    }
    EXPECT_NEAR(total + table.meta["truncation"].number(), 1, 1e-13) << state;
    EXPECT_LT(table.meta["truncation"].number(), 1e-10) << state;
    EXPECT_NEAR((3 * zero - 1) / 2, exact(study).number(0, "p3"), 1e-9) << state;
  }
}

TEST(Distribution, NoiseOfAnyParameterIsTheAverageOfFixedValues) {
  struct Case {
    int order;
    const char *path, *per;
    double mean, sigma, low, high;
  };
  const std::vector<std::string> base{"state={family='noon', photons=2, alpha=0.6}", "loss.tau=0.9",
                                      "detector.max_count=3", "circuit.splitter_error=0.01"};
  for (const Case& c : {Case{3, "circuit.order3.a3.phase_error", "copy", 0.1, 0.3, -9, 9},
                        Case{2, "circuit.order2.b1.splitter_error", "run", 0.1, 0.2, -0.5, 0.5},
                        Case{3, "circuit.visibility", "copy", 0.9, 0.1, 0, 1},
                        Case{3, "detector.b2.efficiency", "copy", 0.9, 0.1, 0, 1},
                        Case{2, "detector.a2.dark_counts", "repetition", 0.1, 0.1, 0, 9},
                        Case{3, "state.alpha", "run", 0.7, 0.2, 0, 1},
                        Case{2, "copy.2.loss.tau_b", "copy", 0.8, 0.2, 0, 1}}) {
    const auto with = [&](double value, const std::string& extra) {
      std::vector<std::string> settings = base;
      settings.insert(settings.end(), {fmt::format("{}={}", c.path, value), extra});
      return patterns(c.order, settings);
    };
    test::Patterns expected;
    test::over_normal(c.mean, c.sigma, c.low, c.high, false, 200, [&](double weight, double value) {
      test::add_patterns(expected, weight, with(value, base[1]));
    });
    EXPECT_LT(largest_difference(with(c.mean, fmt::format("noise.{}={{sigma={}, per='{}'}}", c.path,
                                                          c.sigma, c.per)),
                                 expected),
              3e-9)
        << c.path;
  }
}

TEST(Distribution, EveryNoisyElementOfAMeshIsDrawnOnItsOwn) {
  // To second order, independent errors add: each element shifts the moment as it would alone.
  const auto p4 = [](const std::string& noise) {
    return exact(
               test::study("state={family='fock', terms=[[1, 0, 1]]}\nmeasure.orders=[4]", {noise}))
        .number(0, "p4");
  };
  double sum = 0;
  for (int element = 1; element <= 6; ++element)
    sum += 1 - p4(fmt::format("noise.circuit.order4.a{}.splitter_error={{sigma=0.003}}", element));
  EXPECT_GT(sum, 1e-4);
  EXPECT_NEAR((1 - p4("noise.circuit.splitter_error={sigma=0.003}")) / sum, 1, 1e-3);
}

TEST(Distribution, AJobThatCannotFitIsRefusedWithItsEstimate) {
  for (const char* state :
       {"state={family='cat', alpha=3, beta=3}", "state={family='noon', photons=30}"}) {
    EXPECT_TRUE(test::refuses(
        [&] {
          patterns(5, {state, "loss.tau=0.9"});
        },
        {"5 copies", "TB", "Lower the order"}));
  }
  EXPECT_TRUE(
      test::refuses([] { patterns(1, {"state={family='noon', photons=1}"}); }, {"order: found 1"}));
  for (const char* key :
       {"detector.a4.efficiency=1", "circuit.order3.a1.phase_error=0.1",
        "circuit.splitter_error=0.4", "detector.max_count=0", "detector.efficiency=[1, 1]"}) {
    EXPECT_TRUE(test::refuses(
        [&] {
          patterns(3, {"state={family='noon', photons=1}", key});
        },
        {std::string_view(key).substr(0, 11)}));
  }
}

}  // namespace
}  // namespace ptm
