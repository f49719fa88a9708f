#include "physics/sources/mean_state.hpp"
#include "support/dense.hpp"
#include "support/experiments.hpp"
#include "support/patterns.hpp"

namespace ptm {
namespace {

using test::holds;
using test::refuses;

Table exact_of(const std::string& state, std::vector<std::string> settings = {}) {
  settings.insert(settings.begin(), "state=" + state);
  return exact(test::study("", settings));
}

/// The same state inside a mixture with a speck of a Fock state, which forces the Fock basis.
std::string through_fock_basis(std::string state) {
  state.back() = ',';
  return fmt::format(
      "{{family='mixture', components=[{} weight=1}}, {{family='fock', terms=[[0, 0, 1]], "
      "weight=1e-15}}]}}",
      state);
}

TEST(Noon, FollowsThePapersClosedForm) {
  test::Random random(1);
  for (const int n : {1, 2, 9, 200}) {
    const double a = random.uniform(), b = 1 - a, s = random.uniform(0.9, 1),
                 t = random.uniform(0.9, 1);
    const auto sum = [&](double tau, int power) {
      double total = 0;
      for (int k = 0; k <= n; ++k) {
        total +=
            std::exp(power * (std::lgamma(n + 1) - std::lgamma(k + 1) - std::lgamma(n - k + 1) +
                              (n - k) * std::log(tau) + k * std::log(1 - tau)));
      }
      return total;
    };
    const double kept = std::pow(s * t, n), lost_a = std::pow(1 - s, n),
                 lost_b = std::pow(1 - t, n);
    const Table table =
        exact_of(fmt::format("{{family='noon', photons={}, alpha={}, phase=2}}", n, std::sqrt(a)),
                 {fmt::format("loss={{tau_a={}, tau_b={}}}", s, t)});
    EXPECT_NEAR(table.number(0, "p2"),
                a * a * sum(s, 2) + b * b * sum(t, 2) + 2 * a * b * (kept + lost_a * lost_b),
                1e-11);
    EXPECT_NEAR(table.number(0, "p3"),
                a * a * a * sum(s, 3) + b * b * b * sum(t, 3) +
                    3 * a * b * (a * lost_a + b * lost_b) * (kept + lost_a * lost_b),
                1e-11);
  }
}

TEST(Cat, FollowsThePapersClosedForm) {
  for (const double sign : {1, -1}) {
    const double a = 0.8 * 0.8, b = 0.5 * 0.5 + 0.3 * 0.3, c = sign * (1 - 0.25),
                 e = std::exp(-2 * (a + b)), norm = 2 * (1 + c * e);
    const Table table = exact_of(
        fmt::format("{{family='cat', alpha=0.8, beta=[0.5, -0.3], dephasing=0.25, parity='{}'}}",
                    sign > 0 ? "even" : "Odd"));
    EXPECT_NEAR(table.number(0, "p2"),
                2 * ((1 + c * c) * (1 + e * e) + 4 * c * e) / std::pow(norm, 2), 1e-13);
    EXPECT_NEAR(table.number(0, "p3"),
                2 *
                    (1 + 3 * e * e + 3 * c * e * (2 + std::exp(-4 * a) + std::exp(-4 * b)) +
                     3 * c * c * e * e * (2 + std::exp(4 * a) + std::exp(4 * b)) +
                     std::pow(c, 3) * (std::pow(e, 3) + 3 * e)) /
                    std::pow(norm, 3),
                1e-13);
  }
}

TEST(Hhg, FollowsThePapersClosedForm) {
  for (const int modes : {2, 3, 11}) {
    const double d = 0.8 * 0.8, chi = 4 * d / (modes * modes + 2 * modes - 3),
                 s = std::exp(-d - (modes - 1) * chi);
    const Table table =
        exact_of(fmt::format("{{family='hhg', depletion=0.8, modes={}, alpha=1e6}}", modes));
    EXPECT_NEAR(table.number(0, "p2"),
                (1 - 2 * s * (2 - std::exp(-d - chi)) + s * s * (2 * std::exp(d + chi) - 1)) /
                    std::pow(1 - s, 2),
                1e-12);
    const double u = std::exp(d), v = std::exp(chi);
    EXPECT_NEAR(
        table.number(0, "p3"),
        (1 - 3 * s * (2 - 1 / (u * v)) + 3 * s * s * (2 + 1 / (u * v) + u - 2 / u + v - 2 / v) -
         s * s * s * (1 + 6 * u * v - 3 * u - 3 * v)) /
            std::pow(1 - s, 3),
        1e-12);
  }
}

TEST(ClosedForms, AgreeWithTheFockBasisUnderLossNoiseAndUnequalCopies) {
  struct Case {
    std::string state, parameter, other;
  };
  const std::vector<Case> cases{
      {"{family='cat', alpha=[0.3, 0.4], beta=0.6, dephasing=0.2, parity='odd'}", "alpha",
       "[0.1, -0.6]"},
      {"{family='hhg', depletion=0.6, modes=3, alpha=[0.4, 0.2]}", "depletion", "0.9"},
      {"{family='squeezed_thermal', squeezing=0.25, thermal=0.05}", "squeezing", "0.1"},
      {"{family='gaussian', nu=[0.8, 1.4]}", "nu.1", "0.9"},
      {"{family='gaussian', mean=[0.3, -0.2, 0.1, 0.2], covariance=[[1.2, 0.05, 0.2, 0.1], [0.05, "
       "1.1, 0.05, -0.2], "
       "[0.2, 0.05, 1.1, 0], [0.1, -0.2, 0, 1.15]]}",
       "mean.2", "0.3"}};
  for (const auto& [state, parameter, other] : cases) {
    std::vector<Table> tables;
    for (const std::string prefix : {"state.", "state.components.1."}) {
      const std::string table = prefix == "state." ? state : through_fock_basis(state);
      tables.push_back(exact_of(
          table,
          {"loss={tau_a=0.9, tau_b=0.7}", "measure.orders=[2, 3, 4]", "copy.2.state=" + table,
           fmt::format("copy.2.{}{}={}", prefix, parameter, other), "copy.3.loss.tau=0.8",
           fmt::format("noise.copy.1.{}{}={{sigma=0.02}}", prefix, parameter),
           "noise.copy.3.loss.tau_b={sigma=0.1}"}));
    }
    for (const char* column : {"p2", "p3", "p4", "p3_imag"})
      EXPECT_NEAR(tables[0].number(0, column), tables[1].number(0, column), 1e-9)
          << state << column;
    EXPECT_NEAR(tables[0].number(0, "negativity"), tables[1].number(0, "negativity"), 1e-4)
        << state;
    EXPECT_EQ(tables[0].number(0, "truncation"), 0);
    EXPECT_GT(tables[1].number(0, "truncation"), 0);
    EXPECT_LT(tables[1].number(0, "truncation"), 1e-10);
  }
}

TEST(ClosedForms, SurviveTinyAndHugeAmplitudes) {
  EXPECT_NEAR(exact_of("{family='cat', alpha=1e-8, beta=1e-8, parity='odd'}").number(0, "p3"), 0.25,
              1e-14);
  EXPECT_NEAR(exact_of("{family='cat', alpha=13, beta=13}").number(0, "p3"), 0.25, 1e-14);
  EXPECT_NEAR(exact_of("{family='cat', alpha=13, beta=13}", {"loss.tau=0.999"}).number(0, "p2"),
              (1 + std::exp(-4e-3 * 338)) / 2, 1e-12);
  // Two shifted copies overlap by exp(-shift^2) on that side.
  EXPECT_NEAR(
      exact_of("{family='cat', alpha=13, beta=13}", {"copy.2.state.alpha=13.5"}).number(0, "p2"),
      std::exp(-0.25), 1e-12);
  EXPECT_NEAR(exact_of("{family='cat', alpha=13, beta=13}", {"noise.state.alpha={sigma=0.3}"})
                  .number(0, "p2"),
              1 / std::sqrt(1 + 4 * 0.09), 1e-9);
  // With two modes the limit is a single photon with the weights 5/9 and 4/9.
  EXPECT_NEAR(exact_of("{family='hhg', depletion=1e-9, modes=2}").number(0, "p3"),
              (125 + 64) / 729.0, 1e-12);
  const Table squeezed = exact_of("{family='squeezed_thermal', squeezing=3}");
  EXPECT_NEAR(squeezed.number(0, "p2"), 1, 1e-12);
  EXPECT_NEAR(squeezed.number(0, "negativity"), (std::exp(6) - 1) / 2, 1e-9);
  EXPECT_NEAR(exact_of("{family='squeezed_thermal', squeezing=3}", {"copy.2.state.squeezing=2.5"})
                  .number(0, "p2"),
              std::pow(std::cosh(0.5), -2), 1e-12);
}

TEST(ClosedForms, ABrightCoherentProductIsPureAndUndetected) {
  for (const char* state :
       {"{family='gaussian', mean=[18.384776, 0, 18.384776, 0], "
        "covariance=[[1,0,0,0],[0,1,0,0],[0,0,1,0],[0,0,0,1]]}",
        "{family='cat', alpha=13, beta=0}", "{family='hhg', depletion=13, modes=3, alpha=26}"}) {
    const Table table =
        exact_of(state, {"measure.orders=[2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]"});
    for (int order = 2; order <= 15; ++order)
      EXPECT_NEAR(table.number(0, fmt::format("p{}", order)), 1, 1e-13);
    EXPECT_FALSE(holds(table, "detected"));
    EXPECT_EQ(table.number(0, "negativity"), 0);
  }
}

TEST(Ladder, AddedAndSubtractedPhotonsFollowTheSchmidtSeries) {
  // Adding to one side or subtracting from the other gives the weights (n + 1) tanh^2n r.
  const double x = std::pow(std::tanh(1.5), 2), cube = x * x * x;
  const double p3 = std::pow(1 - x, 6) * (1 + 4 * cube + cube * cube) / std::pow(1 - cube, 4);
  for (const char* ladder : {"add=[1, 0]", "subtract=[0, 1]"}) {
    EXPECT_NEAR(exact_of(fmt::format("{{family='squeezed_thermal', squeezing=1.5, {}}}", ladder))
                    .number(0, "p3"),
                p3, 1e-10);
  }
  // A thermal state of mean m, less one photon, has the weights (n + 1) y^n with y = m / (m + 1).
  const double y = 0.3 / 1.3;
  EXPECT_NEAR(exact_of("{family='squeezed_thermal', squeezing=0, thermal=0.3, subtract=[1, 0]}")
                  .number(0, "p2"),
              std::pow(1 - y, 4) * (1 + y * y) / std::pow(1 - y * y, 3) / 1.6, 1e-10);
}

TEST(Ladder, AStateBeyondTheFockBasisKeepsItsClosedForms) {
  // Alice's photon numbers have the weights (n + 1)^2 tanh^2n r before the loss. The sum of their
  // squares after it is the mean square of their generating function on the unit circle.
  const double x = std::pow(std::tanh(3), 2);
  const auto generating = [&](Complex z) { return (1.0 + x * z) / std::pow(1.0 - x * z, 3); };
  constexpr int nodes = 1 << 14;
  double purity = 0;
  for (int node = 0; node < nodes; ++node) {
    const Complex z = std::polar(1.0, 2 * std::numbers::pi * node / nodes);
    purity += std::norm(generating(0.2 + 0.8 * z) / generating(1)) / nodes;
  }
  const Table table =
      exact_of("{family='squeezed_thermal', squeezing=3, subtract=[1, 1]}", {"loss.tau=0.8"});
  EXPECT_NEAR(table.number(0, "purity_a"), purity, 1e-10);
}

TEST(HermiteGauss, EqualWidthsAreASharedPhotonAtAnySqueezing) {
  for (const double width : {1.0, 0.4, 2.5}) {
    EXPECT_NEAR(
        exact_of(fmt::format("{{family='hermite_gauss', sigma_plus={0}, sigma_minus={0}}}", width))
            .number(0, "p3"),
        0.25, 1e-9);
  }
}

TEST(Cutoff, FollowsTheToleranceAndIsReported) {
  for (const double tolerance : {1e-3, 1e-7, 1e-13}) {
    const Copy copy =
        test::experiment(test::study("state={family='squeezed_thermal', squeezing=0.5}"))
            .source.base;
    const FockState state = mean_fock_state(copy, tolerance);
    const double dropped = std::pow(std::tanh(0.5), 2 * state.modes_a.dimension());
    EXPECT_NEAR(state.inexact.truncation / dropped, 1.1, 0.11);
    EXPECT_LT(dropped, tolerance);
    EXPECT_GT(dropped, tolerance / 100);
  }
}

TEST(Noise, IsAveragedAsItsScopeAndBoundsSay) {
  const test::DenseState photon{test::Random::projector(Eigen::Vector4cd(0, 0.8, 0.6, 0)), 2, 2};
  for (const bool truncate : {false, true}) {
    test::DenseState mean{Matrix::Zero(4, 4), 2, 2};
    double shared = 0;
    test::over_normal(0.9, 0.3, 0, 1, truncate, 600, [&](double weight, double tau) {
      mean.rho += weight * photon.lossy(tau, 0.7).rho;
      shared += weight * photon.lossy(tau, 0.7).moment(3);
    });
    for (const char* per : {"copy", "run", "repetition"}) {
      const Table table =
          exact_of("{family='noon', photons=1, alpha=0.6}",
                   {"loss={tau_a=0.9, tau_b=0.7}",
                    fmt::format("noise.loss.tau_a={{sigma=0.3, per='{}', bounds='{}'}}", per,
                                truncate ? "truncate" : "clip")});
      EXPECT_NEAR(table.number(0, "p3"), per == std::string("copy") ? mean.moment(3) : shared, 1e-9)
          << per << truncate;
    }
  }
  EXPECT_NEAR(
      exact_of("{family='noon', photons=3}", {"noise.state.phase={sigma=2}"}).number(0, "p2"),
      (1 + std::exp(-4)) / 2, 1e-10);
}

TEST(Noise, TooWideToResolveIsRefusedAndNotMisjudged) {
  const auto purity = [](double sigma) {
    return exact_of("{family='hhg', depletion=13, modes=2, alpha=1000}",
                    {fmt::format("noise.state.alpha={{sigma={}}}", sigma)})
        .number(0, "p2");
  };
  EXPECT_NEAR(purity(1), 1 / std::sqrt(5.0), 1e-9);
  for (const double sigma : {20.0, 50.0, 100.0})
    EXPECT_TRUE(refuses([&] { purity(sigma); }, {"does not settle"})) << sigma;
}

TEST(Noise, OnStrongSqueezingNeedsNoCutoff) {
  // Two squeezed vacua overlap by 1 / cosh^2 of the difference.
  double expected = 0;
  test::over_normal(0, 0.1 * std::sqrt(2.0), -9, 9, false, 400, [&](double weight, double x) {
    expected += weight / std::pow(std::cosh(x), 2);
  });
  const Table table =
      exact_of("{family='squeezed_thermal', squeezing=4}", {"noise.state.squeezing={sigma=0.1}"});
  EXPECT_NEAR(table.number(0, "p2"), expected, 1e-9);
  EXPECT_TRUE(holds(table, "detected"));
}

TEST(Mixture, OfTwoBellStatesIsDephased) {
  const Table table = exact_of(
      "{family='mixture', components=[{family='noon', photons=1, weight=3}, {family='fock', "
      "terms=[[1, 0, 1], [0, 1, -1]], weight=1}]}");
  EXPECT_NEAR(table.number(0, "negativity"), 0.25, 1e-14);
  EXPECT_TRUE(test::noted(table, "normalised"));
}

TEST(Families, RefuseWhatIsNoState) {
  const auto refused = [](const char* state, std::initializer_list<std::string_view> parts) {
    return refuses([&] { exact_of(state); }, parts);
  };
  EXPECT_TRUE(refused("{family='nooon'}", {"`noon`"}));
  EXPECT_TRUE(refused("{famly='noon'}", {"`family`"}));
  EXPECT_TRUE(refused("{family='cat', alpha=0, beta=0, parity='odd'}", {"zero vector"}));
  EXPECT_TRUE(
      refused("{family='fock', terms=[[1, 0, 1], [1, 0, -1]]}", {"state.terms", "nothing"}));
  EXPECT_TRUE(refused("{family='fock', terms=[[1.5, 0, 1]]}", {"state.terms", "whole"}));
  EXPECT_TRUE(refused("{family='gaussian', nu=[0.5, 1.5]}", {"state.nu", "below 1"}));
  EXPECT_TRUE(
      refused("{family='gaussian', covariance=[[0.5,0,0,0],[0,0.5,0,0],[0,0,0.5,0],[0,0,0,0.5]]}",
              {"uncertainty", "identity"}));
  EXPECT_TRUE(refused("{family='gaussian', covariance=[[2,1,0,0],[0,2,0,0],[0,0,2,0],[0,0,0,2]]}",
                      {"symmetric"}));
  EXPECT_TRUE(refused("{family='squeezed_thermal', squeezing=0, subtract=[1, 0]}",
                      {"state.subtract", "vacuum"}));
  EXPECT_TRUE(refused("{family='squeezed_thermal', squeezing=4, thermal=1, add=[30, 0]}",
                      {"estimated", "limit"}));
  EXPECT_TRUE(refused("{family='mixture', components=[{family='noon', photons=1}]}",
                      {"state.components.1.weight"}));
}

}  // namespace
}  // namespace ptm
