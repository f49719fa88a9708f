#include "support/dense.hpp"

namespace ptm {
namespace {

/// Mixes Alice's mode with a thermal one on a beam splitter, and traces that one out.
Matrix thermal_loss(const test::DenseState& state, double tau, double thermal, int size) {
  Matrix splitter(2, 2), result = Matrix::Zero(size * state.size_b, size * state.size_b);
  splitter << std::sqrt(tau), std::sqrt(1 - tau), -std::sqrt(1 - tau), std::sqrt(tau);
  for (int mixed_in = 0; mixed_in < 16; ++mixed_in) {
    std::map<int, Matrix> kraus;
    for (int in = 0; in < state.size_a; ++in) {
      for (const auto& [out, amplitude] : test::scatter(splitter, {in, mixed_in})) {
        if (out[0] < size)
          kraus.try_emplace(out[1], Matrix::Zero(size, state.size_a)).first->second(out[0], in) =
              amplitude;
      }
    }
    for (const auto& entry : kraus) {
      result +=
          std::pow(thermal / (1 + thermal), mixed_in) / (1 + thermal) *
          test::transformed(test::kron(entry.second, Matrix::Identity(state.size_b, state.size_b)),
                            state.rho);
    }
  }
  return result;
}

TEST(Channels, ThermalLossIsABeamSplitterWithAThermalMode) {
  test::Random random(31);
  for (int trial = 0; trial < 4; ++trial) {
    const test::DenseState before{random.density(6, 2), 3, 2};
    const double tau = random.uniform(), thermal = random.uniform(0, 0.1);
    const DensityMatrix after =
        density_matrix(lose(State::from_array(test::array_of(before.rho), {3, 2}),
                            {.tau_a = tau, .thermal_a = thermal}));
    EXPECT_LT((test::matrix_of(after.matrix) - thermal_loss(before, tau, thermal, after.dims.a[0]))
                  .norm(),
              1e-13);
    EXPECT_NEAR(test::matrix_of(after.matrix).trace().real() + after.truncation, 1, 1e-14);
    EXPECT_LT(after.truncation, default_tolerance);
  }
}

TEST(Channels, ThermalLossOfAGaussianStateIsThatOfItsFockMatrix) {
  const State state = State::squeezed_thermal({0.1, 0.01});
  const DensityMatrix fock = density_matrix(state, 1e-15);
  const Loss loss{0.8, 0.6, 0.1, 0.05};
  EXPECT_NEAR(moments(lose(state, loss)).p(3),
              moments(lose(State::from_array(fock.matrix, fock.dims), loss)).p(3), 1e-10);
}

TEST(Channels, TooHotALossIsRefusedWithTheSizeThatItNeeds) {
  // Thermal light of the mean n has less than the tolerance beyond about n ln(1 / tolerance).
  for (const int photons : {1, 1000}) {
    const State hot = lose(State::noon({photons}), {.tau_a = 0.5, .thermal_a = 1e6});
    EXPECT_TRUE(test::refuses([&] { density_matrix(hot, 1e-9); }, {"1.1e+07", "thermal photons"}));
  }
}

TEST(Channels, PhaseDiffusionDampsEachCoherenceAndTheModesOfASideShareIt) {
  const Matrix before = test::Random(32).density(12, 3);
  const DensityMatrix after = density_matrix(
      diffuse_phase(State::from_array(test::array_of(before), {{2, 2}, {3}}), {0.3, 0.5}));
  for (int i = 0; i < 12; ++i) {
    for (int j = 0; j < 12; ++j) {
      const int at_alice = i / 6 + i / 3 % 2 - j / 6 - j / 3 % 2, at_bob = i % 3 - j % 3;
      EXPECT_LT(std::abs(after.matrix(i, j) -
                         before(i, j) *
                             std::exp(-(0.09 * at_alice * at_alice + 0.25 * at_bob * at_bob) / 2)),
                1e-14);
    }
  }
}

TEST(Channels, DecibelsAreATransmission) {
  const State bell = State::noon({1});
  EXPECT_NEAR(moments(lose(bell, {.db_a = 3, .db_b = 10})).p(3),
              moments(lose(bell, {0.5011872336272722, 0.1})).p(3), 1e-15);
  const Table table =
      plan(test::study("state={family='noon', photons=1}\nloss.db=1\nnoise.loss.db.sigma=1e-6"));
  EXPECT_NEAR(table.number(0, "tau_min"), 0.5, 1e-6);
  EXPECT_TRUE(test::refuses([&] { lose(bell, {.tau_a = 0.5, .db_a = 3}); }, {"db_a", "only one"}));
}

TEST(Channels, TheDirectMethodRefusesWhatItsKernelLacks) {
  for (const char* setting : {"loss.thermal=0.1", "loss.phase_sigma=0.1", "state.g2=0.01",
                              "circuit.visibilities=[1, 1, 1]", "detector.wires=4"}) {
    EXPECT_TRUE(test::refuses(
        [&] {
          run(test::study(test::noisy_bell, {"sampling={runs=10, method='direct'}", setting}));
        },
        {"`direct` cannot serve"}))
        << setting;
  }
}

}  // namespace
}  // namespace ptm
