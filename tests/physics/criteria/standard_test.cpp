#include "physics/criteria/entropic.hpp"
#include "physics/criteria/mode_moments.hpp"
#include "physics/sources/mean_state.hpp"
#include "support/experiments.hpp"
#include "support/helpers.hpp"

namespace ptm {
namespace {

Table compared(const std::string& state, int order = 2) {
  return exact(test::study("state=" + state), {true, order});
}

bool detects(const Table& table, const std::string& name) {
  return test::holds(table, name + "_detected");
}

TEST(Standard, SqueezedThermalStatesHaveClosedForms) {
  const Table table = compared("{family='squeezed_thermal', squeezing=3, thermal=0.5}");
  const double nu = 2 * std::exp(-6);
  EXPECT_NEAR(table.number(0, "simon"), nu - 1, 1e-12);
  EXPECT_NEAR(table.number(0, "duan"), 2 * nu - 2, 1e-12);
  EXPECT_NEAR(table.number(0, "mancini"), nu * nu - 1, 1e-12);
  EXPECT_NEAR(table.number(0, "walborn"), std::log(nu), 1e-9);
  EXPECT_NEAR(table.number(0, "husimi"), std::log((1 + nu) / 2), 1e-9);
  EXPECT_TRUE(detects(table, "shchukin_vogel"));
}

TEST(Standard, TheFockBasisAgreesWithGaussianFormulasAtAnyPhase) {
  const std::string state =
      "{family='gaussian', mean=[0.2, -0.1, 0, 0.1], covariance=[[1.3, 0.05, 0.3, 0.35], [0.05, "
      "1.2, 0.4, -0.25], "
      "[0.3, 0.4, 1.25, 0], [0.35, -0.25, 0, 1.2]]}";
  const Table closed = compared(state);
  const FockState fock =
      mean_fock_state(test::experiment(test::study("state=" + state)).source.base, 1e-12);
  const EntropicWitnesses entropic = entropic_witnesses(fock);
  EXPECT_LT(closed.number(0, "husimi"), -0.05);
  EXPECT_NEAR(entropic.homodyne.value, closed.number(0, "walborn"), 1e-6);
  EXPECT_NEAR(entropic.husimi.value, closed.number(0, "husimi"), 1e-6);
  EXPECT_NEAR(entropic.majorization.value, closed.number(0, "majorization"), 1e-5);
  const Gaussian moments = ModeMoments(fock, 2).second_moments();
  EXPECT_NEAR(static_cast<double>(moments.covariance[0][3]), 0.35, 1e-9);
  EXPECT_NEAR(moments.transposed().symplectic_eigenvalues()[0] - 1, closed.number(0, "simon"),
              1e-9);

  const std::string centred = "state={family='squeezed_thermal', squeezing=0.3, thermal=0.1}";
  const ModeMoments counted(
      mean_fock_state(test::experiment(test::study(centred)).source.base, 1e-15), 4);
  EXPECT_NEAR(shchukin_vogel_witness(counted, 2).value,
              exact(test::study(centred), {true}).number(0, "shchukin_vogel"), 1e-9);
}

TEST(Standard, OnePhotonHasTheEntropiesOfItsQuadratures) {
  // For |1,0> the sum mode is half vacuum and half one photon: Q = (1 + r^2) exp(-r^2) / 2.
  double wehrl = 0, shannon = 0;
  for (int step = 0; step < 40'000; ++step) {
    const double x = (step + 0.5) * 1e-3, q = (1 + x) * std::exp(-x) / 2;
    const double f = (0.5 + x * x) * std::exp(-std::min(x * x, 600.0)) / std::sqrt(M_PI);
    wehrl -= 1e-3 * q * std::log(q);
    shannon -= 2e-3 * f * std::log(f);
  }
  const Table table = compared("{family='fock', terms=[[1, 0, 1]]}");
  EXPECT_NEAR(table.number(0, "husimi"), wehrl - 1, 1e-6);
  EXPECT_NEAR(table.number(0, "walborn"), 2 * shannon - 1 - std::log(M_PI), 1e-6);
}

TEST(Standard, TheHomodyneEntropyDetectsOddCatsWellBelowThreeHalves) {
  // x_A - x_B is as in the vacuum, and p_A + p_B has the fringes 1 - (1 - z) cos(4 alpha p).
  const auto from_fringes = [](double alpha, double dephasing) {
    double entropy = 0;
    for (int step = 0; step < 8000; ++step) {
      const double p = (step + 0.5) * 1e-3,
                   norm = std::sqrt(M_PI) * (1 - (1 - dephasing) * std::exp(-4 * alpha * alpha));
      const double density =
          std::exp(-p * p) * (1 - (1 - dephasing) * std::cos(4 * alpha * p)) / norm;
      entropy -= 2e-3 * density * std::log(density);
    }
    return entropy - (1 + std::log(M_PI)) / 2;
  };
  for (const auto& [alpha, dephasing, detected] :
       {std::tuple(0.62, 0.0, false), std::tuple(0.64, 0.0, true), std::tuple(0.89, 0.5, false),
        std::tuple(0.9, 0.5, true)}) {
    const Table table = compared(fmt::format(
        "{{family='cat', alpha={0}, beta={0}, dephasing={1}, parity='odd'}}", alpha, dephasing));
    EXPECT_NEAR(table.number(0, "walborn"), from_fringes(alpha, dephasing), 2e-5);
    EXPECT_EQ(detects(table, "walborn"), detected) << alpha;
  }
}

TEST(Standard, NoonStatesEscapeAllButHighMoments) {
  for (const int photons : {1, 2, 3}) {
    const std::string state = fmt::format("{{family='noon', photons={}}}", photons);
    const Table table = compared(state, std::max(2, photons));
    for (const char* name : {"simon", "duan", "mancini", "walborn", "husimi", "majorization"})
      EXPECT_FALSE(detects(table, name)) << name << photons;
    EXPECT_TRUE(detects(table, "shchukin_vogel"));
    EXPECT_FALSE(detects(compared(state, photons == 1 ? 1 : photons - 1), "shchukin_vogel"));
  }
}

TEST(Standard, ACoherentProductInTheFockBasisSitsOnEveryBoundary) {
  const Table table = compared("{family='hhg', depletion=7, modes=30, alpha=7.7}");
  for (const char* name :
       {"simon", "duan", "mancini", "shchukin_vogel", "walborn", "husimi", "majorization"}) {
    EXPECT_NEAR(table.number(0, name), 0, 1e-3) << name;
    EXPECT_FALSE(detects(table, name)) << name;
  }
}

TEST(Standard, WhatCannotBeComputedIsEmptyWithANote) {
  const Table table = compared("{family='cat', alpha=13, beta=13}");
  EXPECT_EQ(table.at(0, "walborn_detected"), Cell());
  EXPECT_TRUE(test::noted(table, "left empty"));
  EXPECT_TRUE(detects(table, "optimal"));
}

}  // namespace
}  // namespace ptm
