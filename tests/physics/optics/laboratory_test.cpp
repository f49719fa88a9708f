#include "physics/optics/moments.hpp"
#include "support/experiments.hpp"
#include "support/explicit_modes.hpp"

namespace ptm {
namespace {

using test::array_of;

TEST(Laboratory, GivesTheReferenceCases) {
  // data/lab_cases.json holds results of independent NumPy calculations, good to 1e-9. Those for
  // cats on 8 wires were made with 40 digits, since their sums cancel 12.
  Value cases = from_json(test::file_contents(PTM_SOURCE_DIR "/tests/data/lab_cases.json"));
  ASSERT_EQ(cases.items().size(), 12);
  for (Value& item : cases.items()) {
    Study study(item["study"]);
    const Table table = exact(study), sampled = run(study.set("sampling={runs=1e14, seed=1}"));
    for (const std::string& column : item["expect"].keys()) {
      const double expected = item["expect"][column].number();
      EXPECT_NEAR(table.number(0, column), expected, 1e-9) << item["name"].text() << ": " << column;
      if (column == "negativity") continue;
      EXPECT_NEAR(sampled.number(0, column + "_mean"), expected, 5e-7) << item["name"].text();
      const int order = column == "p2" ? 2 : 3;
      EXPECT_NEAR(test::mean_outcome(test::patterns_of(distribution(study, order))).real(),
                  expected, 2e-9)
          << item["name"].text();
    }
  }
}

class RandomLaboratory : public testing::Test {
 protected:
  Matrix lossy_transfer(int order) {
    const RealVector kept = RealVector::NullaryExpr(order, [&] { return random.uniform(0.7, 1); });
    return multiply(random.unitary(order) * kept.asDiagonal(), random.unitary(order));
  }

  Matrix random_overlaps(int order) {
    Matrix modes(order, order);
    for (int copy = 0; copy < order; ++copy)
      modes.col(copy) = (random.ket(order) + 2 * Vector::Unit(order, 0)).normalized();
    return multiply(modes.adjoint(), modes);
  }

  Detector random_detector(int kind) {
    Detector detector{random.uniform(0.6, 1), kind % 2 == 0 ? random.uniform(0, 0.01) : 0};
    if (kind == 0 || kind == 3) detector.max_count = 1 + random.below(3);
    if (kind == 1 || kind == 0) detector.wires = 2 + random.below(3);
    if (kind != 2) return detector;
    Matrix response = Matrix::NullaryExpr(3, 18, [&] { return random.uniform(); });
    for (auto column : response.colwise()) column /= column.sum();
    detector.response = array_of(response);
    return detector;
  }

  /// Every part differs, and each kind of detector occurs.
  void expect_explicit_counts(const Copies& copies, const std::vector<test::DenseState>& dense,
                              std::array<int, 2> modes = {1, 1}, bool strays = false) {
    const int order = static_cast<int>(dense.size());
    const std::array transfers{lossy_transfer(order), lossy_transfer(order)};
    const Matrix overlaps = random_overlaps(order);
    Apparatus lab{.circuit = {.overlaps = array_of(overlaps)}};
    for (const Side side : {Side::alice, Side::bob}) {
      lab.matrices[{order, side}] = array_of(transfers[static_cast<int>(side)]);
      for (int port = 1; port <= order; ++port)
        lab.detector_at(side, port) = random_detector(next_kind++ % 5);
    }
    const test::Patterns photons = explicit_patterns(dense, transfers, overlaps, modes, strays);
    for (const Ports ports : {Ports::from_second, Ports::all}) {
      if (ports == Ports::all && order > 3) continue;
      EXPECT_LT(
          test::largest_difference(
              test::patterns_of(to_table(output_distribution(copies, lab, order, ports, 1e-13))),
              test::explicit_records(photons, lab, ports)),
          1e-12);
    }
    const test::Patterns records = test::explicit_records(photons, lab, Ports::from_second);
    const Experiment experiment = experiment_of(copies, lab, std::array{order}, default_tolerance);
    for (int steps = 1; steps <= order / 2; ++steps) {
      const Traces found = expected_shifts(experiment, std::array{Shift{order, steps}}, false);
      EXPECT_LT(std::abs(found.values[0] - test::mean_outcome(records, steps)),
                found.absolute_error + 1e-13);
      EXPECT_LT(found.absolute_error, 1e-10);
    }
  }

  test::Random random{21};
  int next_kind = 0;
};

TEST_F(RandomLaboratory, UnequalCopiesMatchExplicitInternalModes) {
  for (const auto& [order, a, b] : {std::array{2, 4, 3}, std::array{2, 2, 3}, std::array{3, 2, 2},
                                    std::array{3, 2, 1}, std::array{4, 2, 1}}) {
    std::vector<test::DenseState> dense;
    std::vector<State> states;
    for (int copy = 0; copy < order; ++copy) {
      dense.push_back({random.density(a * b, 2), a, b});
      states.push_back(State::from_array(array_of(dense.back().rho), {a, b}));
    }
    expect_explicit_counts(Copies(states), dense);
  }
}

TEST_F(RandomLaboratory, NoonStatesMatchExplicitInternalModes) {
  Vector ket = Vector::Zero(16);
  ket(12) = 0.6;
  ket(3) = std::polar(0.8, 1.0);
  expect_explicit_counts(lose(State::noon({3, 0.6, 1}), {0.9, 0.7}),
                         {2, test::DenseState{test::Random::projector(ket), 4, 4}.lossy(0.9, 0.7)});
}

TEST_F(RandomLaboratory, SeveralModesASideMatchExplicitInternalModes) {
  const test::DenseState dense{random.density(8, 3), 4, 2};
  expect_explicit_counts(State::from_array(array_of(dense.rho), {{2, 2}, {2}}), {2, dense}, {2, 1});
}

TEST_F(RandomLaboratory, StrayPhotonsMatchExplicitInternalModes) {
  // Each side's index is 2 * photons + strays. The second copy is pure, and has no mode for strays.
  constexpr double second = 0.1;
  const auto with_strays = [](int a, int b) {
    return test::Random::projector(0.6 * Vector::Unit(16, 4 * (2 + a) + b) +
                                   0.8 * Vector::Unit(16, 4 * a + 2 + b));
  };
  const Matrix impure = (1 - second) * with_strays(0, 0) +
                        second * (0.36 * with_strays(1, 0) + 0.64 * with_strays(0, 1));
  const State state =
      State::noon({.photons = 1, .alpha = 0.6, .g2 = 2 * second / std::pow(1 + second, 2)});
  expect_explicit_counts(Copies({state, State::noon({1, 0.6})}),
                         {{impure, 4, 4}, {with_strays(0, 0), 4, 4}}, {2, 2}, true);
  EXPECT_NEAR(negativity(state).value, 0.48, 1e-14);
}

TEST_F(RandomLaboratory, TheEnumerationListsAllPorts) {
  for (const int rank : {1, 4}) {
    const test::DenseState dense{random.density(4, rank), 2, 2};
    const Apparatus lab{.detector = {.efficiency = 0.9, .wires = 3}};
    const test::Patterns photons = test::explicit_patterns(
        {3, dense}, {test::fourier(3), test::fourier(3)}, Matrix::Ones(3, 3));
    const Table table = to_table(
        output_distribution(State::from_array(array_of(dense.rho), {2, 2}), lab, 3, Ports::all));
    EXPECT_LT(test::largest_difference(test::patterns_of(table),
                                       test::explicit_records(photons, lab, Ports::all)),
              1e-14);
    EXPECT_EQ(table.columns[3], "b1");
  }
}

TEST(Laboratory, NoiseOnEachNewParameterIsTheAverageOfFixedValues) {
  struct Case {
    const char* path;
    double mean, sigma, low, high;
  };
  const std::vector<std::string> base{"state={family='noon', photons=1, alpha=0.6, g2=0.03}",
                                      "loss={db=1, thermal=0.01, phase_sigma=0.1}",
                                      "circuit.visibilities=[0.9]", "detector.wires=2",
                                      "measure.orders=[2]"};
  for (const Case& c :
       {Case{"state.g2", 0.03, 0.02, 0, 0.5}, Case{"copy.2.loss.db_a", 1, 0.4, 0, 300},
        Case{"copy.1.loss.thermal_b", 0.02, 0.01, 0, 9},
        Case{"copy.2.loss.phase_sigma_a", 0.2, 0.2, 0, 9},
        Case{"circuit.visibilities.1", 0.9, 0.1, 0, 1},
        Case{"detector.b2.efficiency", 0.9, 0.1, 0, 1}}) {
    const auto p2 = [&](double value, const std::string& extra) {
      std::vector<std::string> settings = base;
      settings.insert(settings.end(), {fmt::format("{}={}", c.path, value), extra});
      return moments(Points(test::study("", settings)).at(0).copies,
                     Points(test::study("", settings)).at(0).apparatus, {2})
          .p(2);
    };
    double expected = 0;
    test::over_normal(c.mean, c.sigma, c.low, c.high, false, 100, [&](double weight, double value) {
      expected += weight * p2(value, base.back());
    });
    for (const std::string_view per : {"copy", "run"}) {
      // Each copy's own draw of the state is no average of equal copies.
      if (per == "copy" && std::string_view(c.path) == "state.g2") continue;
      EXPECT_NEAR(p2(c.mean, fmt::format("noise.{}={{sigma={}, per='{}'}}", c.path, c.sigma, per)),
                  expected, 1e-7)
          << c.path << per;
    }
  }
}

TEST(Laboratory, AShortResponseReportsTheProbabilityBeyondIt) {
  // Two single photons leave the splitter together, so port 2 gets two half of the time.
  Study study = test::study(
      "state={family='fock', terms=[[1, 0, "
      "1]]}\nloss.tau=0.5\nmeasure.orders=[2]\ndetector.response=[[1, 0], [0, 1]]");
  const Table table = exact(study);
  EXPECT_NEAR(table.number(0, "truncation"), 0.125, 1e-13);
  EXPECT_NEAR(table.number(0, "p2"), (0.625 - 0.25) / 0.875, 1e-13);
  EXPECT_TRUE(test::noted(table, "warning: with a probability"));
  EXPECT_NEAR(distribution(study, 2).meta["truncation"].number(), 0.125, 1e-13);
  // Without the runs that are left out, this separable state would seem entangled.
  const Table third = exact(study.set("measure.orders=[2, 3]")
                                .set("state.terms=[[1, 1, 1]]")
                                .set("loss.tau=0.7")
                                .set("detector.response=[[1, 0, 0], [0, 1, 0], [0, 0, 1]]"));
  EXPECT_LT(third.number(0, "optimal"), 0);
  EXPECT_FALSE(test::holds(third, "detected"));
  EXPECT_TRUE(test::refuses([&] { exact(study.set("detector.response=[[1]]")); },
                            {"test.toml", "add columns"}));
}

TEST(Laboratory, PlansWithEveryFlawAtOnce) {
  const Table table = plan(test::study(R"(
state = { family = "noon", photons = 1, g2 = 0.02 }
loss = { db = 0.5, thermal = 0.001, phase_sigma = 0.05 }
circuit = { visibilities = [0.97, 0.96, 0.95], order2.a.matrix = [[0.7, 0.7], [0.69, -0.7]] }
detector = { efficiency = 0.95, wires = 8, dark_counts = 1e-4 }
)"));
  EXPECT_LT(table.number(0, "optimal"), -0.1);
  EXPECT_GT(table.number(0, "tau_min"), 0.5 / 0.95);
  EXPECT_LT(table.number(0, "tau_min"), 0.7);
  EXPECT_GT(table.number(0, "control_optimal"), table.number(0, "optimal"));
}

TEST(LaboratoryLarge, AWideToleranceIsNoReasonToRefuse) {
  for (const char* state : {"state = { family = 'cat', alpha = 1, beta = 1, parity = 'odd' }",
                            "state = { family = 'squeezed_thermal', squeezing = 0.5 }"}) {
    const auto p3 = [&](const char* setting) {
      return exact(test::study(
                       state,
                       {"loss.tau=0.75",
                        "circuit={visibility=0.98, splitter_error=0.01, phase_error=0.02}",
                        "detector={efficiency=0.9, a2.efficiency=0.85, max_count=4}", setting}))
          .number(0, "p3");
    };
    const double plain = p3("measure.tolerance=1e-10");
    EXPECT_NEAR(p3("measure.tolerance=0.01"), plain, 0.01);
    // The rare draws of a noise get such tolerances.
    EXPECT_NEAR(p3("noise.loss.tau={sigma=0.05, per='run'}"), plain, 0.01);
  }
}

}  // namespace
}  // namespace ptm
