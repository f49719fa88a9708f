#include "physics/optics/counting.hpp"
#include "physics/optics/generating/routes.hpp"
#include "physics/sources/stand_ins.hpp"
#include "support/experiments.hpp"
#include "support/explicit_modes.hpp"

namespace ptm {
namespace {

constexpr std::string_view flaws = R"(
loss = { tau_a = 0.9, tau_b = 0.8 }
copy.2.loss.tau_a = 0.7
circuit = { overlaps = [[1, 0.9, [0.8, 0.2]], [0.9, 1, 0.85], [[0.8, -0.2], 0.85, 1]], splitter_error = 0.03, phase_error = 0.1 }
detector = { efficiency = 0.9, dark_counts = 0.01, a2.max_count = 2, b3.wires = 3 }
)";

Readout readout_for(const Experiment& experiment, int order, std::optional<int> steps) {
  return {experiment.apparatus.stations(order), experiment.apparatus.overlaps(order, {}), steps,
          experiment.tolerance};
}

/// The closed forms share only the points with the Fock basis, and take the channels their own way.
void expect_the_fock_basis(const Experiment& experiment, int order, bool coherent,
                           bool table = false) {
  const DistinctCopies distinct(experiment.source, order);
  const Readout readout = readout_for(experiment, order, table ? std::nullopt : std::optional(1));
  const Route route =
      coherent ? coherent_route(distinct, readout) : gaussian_route(distinct, readout);
  ASSERT_TRUE(route.fits());
  Counts closed = route.follow(),
         fock = fock_route({distinct, experiment.tolerance}, readout).follow();
  EXPECT_LT(std::abs(closed.mean - fock.mean), closed.error + fock.error);
  EXPECT_LT(closed.error + fock.error, 20 * experiment.tolerance);
  if (!table) return;
  raise_cuts(closed, readout, fock.cuts);
  raise_cuts(fock, readout, closed.cuts);
  EXPECT_LT((closed.probabilities - fock.probabilities).cwiseAbs().maxCoeff(),
            experiment.tolerance);
}

struct ClosedCase {
  const char* state;
  bool coherent;
};

constexpr std::array closed_cases{
    ClosedCase{"{family='cat', alpha=[0.2, 0.2], beta=0.25, parity='odd', dephasing=0.1}", true},
    ClosedCase{"{family='hhg', depletion=0.4, modes=3, alpha=[0.3, 0.1]}", true},
    ClosedCase{"{family='mixture', components=[{family='cat', alpha=0.3, beta=0.1, weight=0.6}, "
               "{family='cat', alpha=0.1, beta=[0, 0.2], weight=0.4}]}",
               true},
    ClosedCase{"{family='squeezed_thermal', squeezing=0.12, thermal=0.005}", false},
    ClosedCase{"{family='gaussian', covariance=[[0.95, 0.02, 0.04, 0], [0.02, 1.07, 0, -0.03], "
               "[0.04, 0, 1.02, 0], [0, -0.03, 0, 1.01]], mean=[0.1, 0.2, 0, -0.1]}",
               false},
    ClosedCase{"{family='squeezed_thermal', squeezing=0.1, subtract=[1, 0]}", false},
    ClosedCase{
        "{family='gaussian', nu=[0.9, 1.12], mean=[0.1, 0, 0.1, 0.1], add=[1, 0], subtract=[1, 1]}",
        false},
    ClosedCase{"{family='hermite_gauss', sigma_plus=1.03, sigma_minus=0.98}", false},
    ClosedCase{"{family='mixture', components=[{family='squeezed_thermal', squeezing=0.1, "
               "weight=0.6}, {family='squeezed_thermal', squeezing=0.05, add=[0, 1], weight=0.4}]}",
               false}};

Experiment flawed(const char* state, std::vector<std::string> settings = {}) {
  settings.insert(settings.begin(), fmt::format("state={}", state));
  return test::experiment(test::study(flaws, settings));
}

TEST(ClosedForms, MatchTheFockBasisAtOrderTwo) {
  for (const auto& [state, coherent] : closed_cases) {
    SCOPED_TRACE(state);
    for (const bool table : {false, true})
      expect_the_fock_basis(flawed(state, {"loss.thermal_a=0.05"}), 2, coherent, table);
  }
}

TEST(ClosedFormsLarge, MatchTheFockBasisAtOrderThree) {
  for (const auto& [state, coherent] : closed_cases) {
    SCOPED_TRACE(state);
    expect_the_fock_basis(flawed(state, {"loss.thermal_b=0.02"}), 3, coherent);
  }
  expect_the_fock_basis(flawed(closed_cases[0].state), 3, true, true);
  expect_the_fock_basis(flawed(closed_cases[3].state), 3, false, true);
}

TEST(ClosedFormsLarge, AverageEachCopysNoiseAndPhaseAsTheFockBasisDoes) {
  for (const auto& [index, noise] :
       {std::pair(0, "noise.state.alpha.sigma=0.01"), std::pair(1, "noise.loss.tau_b.sigma=0.01"),
        std::pair(3, "noise.state.squeezing.sigma=0.005"),
        std::pair(5, "noise.circuit.order2.b1.splitter_error.sigma=0.01")}) {
    SCOPED_TRACE(noise);
    expect_the_fock_basis(
        flawed(closed_cases[index].state, {"loss.phase_sigma_a=0.1", "loss.thermal_b=0.02", noise}),
        2, closed_cases[index].coherent);
  }
}

TEST(ClosedFormsLarge, AverageUnequalPhaseDiffusionOnBothSidesAsTheFockBasisDoes) {
  for (const int index : {0, 3, 4, 5}) {
    SCOPED_TRACE(closed_cases[index].state);
    const Experiment experiment = flawed(
        closed_cases[index].state,
        {"loss.phase_sigma=0.1", "copy.2.loss.phase_sigma_b=0.2", "detector={efficiency=0.9}"});
    expect_the_fock_basis(experiment, 3, closed_cases[index].coherent);
  }
  expect_the_fock_basis(flawed(closed_cases[0].state,
                               {"loss.phase_sigma_a=0.2", "noise.loss.phase_sigma_a.sigma=0.02"}),
                        2, true);
}

TEST(ClosedForms, ServeManySubtractedPhotonsWithinTheirError) {
  for (const char* state : {"{family='squeezed_thermal', squeezing=0.2, subtract=[3, 2]}",
                            "{family='squeezed_thermal', squeezing=1e-4, subtract=[1, 0]}",
                            "{family='gaussian', nu=[1, 1], mean=[1, 0, 0, 0.3], add=[4, 0]}"}) {
    SCOPED_TRACE(state);
    expect_the_fock_basis(flawed(state), 2, false);
  }
}

TEST(ClosedForms, ServeTheProductOfACatsMarginals) {
  Experiment experiment = flawed(closed_cases[1].state);
  experiment.source =
      separable_stand_ins(experiment.source, 1e-14).at(1).of(experiment.source, 1e-14);
  expect_the_fock_basis(experiment, 2, true);
}

TEST(ClosedForms, GiveTheMomentsOfBrightStatesAtAnyOrder) {
  // An error far below the tolerance keeps the traces from serving.
  for (const char* state : {"state={family='cat', alpha=30, beta=20, parity='odd'}",
                            "state={family='squeezed_thermal', squeezing=2.5, thermal=0.1}"}) {
    const Study ideal = test::study("loss.tau=0.9999\nmeasure.orders=[2, 3, 4, 5]", {state});
    const Table expected = exact(ideal),
                found = exact(Study(ideal).set("circuit.splitter_error=1e-15"));
    for (const char* moment : {"p2", "p3", "p4", "p5"})
      EXPECT_NEAR(found.number(0, moment), expected.number(0, moment), 1e-9) << state << moment;
  }
}

TEST(ClosedForms, ServeStatesThatAreTooBrightForTheFockBasis) {
  // A photon added to thermal light of ratio q leaves the photon numbers n q^(n - 1) (1 - q)^2.
  const double q = 300 / 301.0, purity = (1 - q) * (1 + q * q) / std::pow(1 + q, 3) / 601;
  EXPECT_NEAR(moments(State::squeezed_thermal({.thermal = 300, .add = {1, 0}})).p(2) / purity, 1,
              1e-9);
  // Weak channels must leave the moments of the bright cat nearly as they are.
  const Study cat =
      test::study("state={family='cat', alpha=10, beta=10, parity='odd'}\nloss.tau=0.999");
  for (const char* channel : {"loss.thermal=1e-9", "loss.phase_sigma=1e-6"}) {
    const Table table = exact(Study(cat).set(channel));
    EXPECT_NEAR(table.number(0, "p3"), exact(cat).number(0, "p3"), 1e-8) << channel;
    EXPECT_EQ(table.at(0, "negativity"), Cell());
    EXPECT_TRUE(test::noted(table, "the negativity is left empty"));
  }
}

TEST(Cancellation, AFaintOddCatKeepsItsLimit) {
  const std::vector<std::string> lab{"circuit={visibility=0.9, splitter_error=0.02}",
                                     "detector.wires=2"};
  const Table photon = exact(test::study("state={family='noon', photons=1}", lab));
  for (const double alpha : {1e-3, 1e-8}) {
    const Table cat = exact(test::study(
        fmt::format("state={{family='cat', parity='odd', alpha={0}, beta={0}}}", alpha), lab));
    EXPECT_NEAR(cat.number(0, "p3"), photon.number(0, "p3"), 1e-10);
  }
}

TEST(Cancellation, TheStatedErrorCoversCoherentLightOnAnyDetectors) {
  // Coherent light gives independent Poisson counts.
  test::Random random(3);
  for (int trial = 0; trial < 40; ++trial) {
    const double x = random.uniform(0, trial % 2 == 0 ? 1.5 : 5),
                 tolerance = std::pow(10, -random.uniform(5, 12));
    const Detector detector{random.uniform(0.5, 1), 0, trial % 3 == 0 ? 1 + random.below(6) : 0,
                            trial % 3 == 0 ? 0 : 1 + random.below(12)};
    const Matrix transfer = random.unitary(3);
    const Apparatus lab{.detector = detector,
                        .matrices = {{{3, Side::alice}, test::array_of(transfer)}}};
    Complex expected = 1;
    for (int port = 1; port < 3; ++port) {
      const double mean =
          detector.efficiency.value * std::norm(transfer.row(port).sum()) * x * x / 2;
      const Complex omega = std::polar(1.0, -2 * std::numbers::pi * port / 3);
      Complex factor = std::pow(omega, detector.max_count);
      for (int count = 0; count < detector.max_count; ++count)
        factor += std::exp(-mean) * std::pow(mean, count) / std::tgamma(count + 1) *
                  (std::pow(omega, count) - std::pow(omega, detector.max_count));
      expected *=
          detector.wires == 0
              ? factor
              : std::pow(omega + (1.0 - omega) * std::exp(-mean / detector.wires), detector.wires);
    }
    const State light = State::gaussian({.nu = {1, 1}, .mean = {x, 0, 0, 0}});
    const Counts counts = counts_of(experiment_of(light, lab, std::array{3}, tolerance), 3, 1);
    EXPECT_LT(counts.error, std::max(1e-11, tolerance));
    EXPECT_LE(std::abs(counts.mean - expected), counts.error) << trial;
  }
}

TEST(Limits, AHopelessJobIsRefusedWithItsEstimate) {
  for (const char* state : {"{family='noon', photons=1000}",
                            "{family='squeezed_thermal', squeezing=1.5, subtract=[30, 30]}",
                            "{family='mixture', components=[{family='cat', alpha=6, beta=6, "
                            "weight=1}, {family='noon', photons=1, weight=1}]}"}) {
    EXPECT_TRUE(test::refuses([&] { counts_of(flawed(state, {"detector.wires=50"}), 3, 1); },
                              {"3 copies", "estimated", "limits are"}))
        << state;
  }
}

}  // namespace
}  // namespace ptm
