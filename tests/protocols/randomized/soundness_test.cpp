// Whether a bet can gain on average from any PPT source. Each photon has an internal mode of its
// own here, which holds every way in which photons can be alike or not.

#include "api/call.hpp"
#include "protocols/randomized/categories.hpp"
#include "support/explicit_modes.hpp"

namespace ptm {
namespace {

using test::array_of;
using test::kron;
using test::Occupation;
using test::Random;

/// For each circuit, Alice's and Bob's, with the efficiencies.
using Transfers = ByCircuit<std::array<Matrix, 2>>;

/// The effect of each pattern of arrivals, on the ports through which the photons enter.
std::map<Occupation, Matrix> arrival_effects(const Matrix& transfer, int photons) {
  std::map<Occupation, Matrix> effects{{Occupation(3), Matrix::Ones(1, 1)}};
  const Matrix lost = Matrix::Identity(3, 3) - multiply(transfer.adjoint(), transfer);
  for (int photon = 0; photon < photons; ++photon) {
    for (const auto& [before, effect] : std::exchange(effects, {})) {
      for (int port = 0; port <= 3; ++port) {
        Occupation after = before;
        if (port < 3) ++after[port];
        const Matrix term =
            kron(effect, port < 3 ? Random::projector(transfer.row(port).adjoint()) : lost);
        const auto [entry, is_new] = effects.try_emplace(after, term);
        if (!is_new) entry->second += term;
      }
    }
  }
  return effects;
}

/// The test for a stated apparatus, and the detectors that really read the light.
class Casino {
 public:
  Casino(const Apparatus& stated, const Protocol& protocol, Apparatus real)
      : experiment_(experiment_of(lose(State::noon({1}), {0.8, 0.8}), stated, {}, 1e-8,
                                  make_protocol(protocol, {}).get())),
        triple_share_(protocol.triple_share),
        model_({experiment_, protocol}, RunResolution(experiment_, protocol).law(experiment_),
               experiment_.tolerance),
        real_(std::move(real)) {}

  [[nodiscard]] Transfers stated_transfers() {
    Transfers all;
    for (const CircuitId c : all_circuits) {
      const auto stations = experiment_.apparatus.switched_to(c).stations(3, Ports::all);
      for (int side = 0; side < 2; ++side) {
        all[c][side] = stations[side].transfer({});
        for (int port = 0; port < 3; ++port)
          all[c][side].row(port) *= std::sqrt(stations[side].detectors[port].efficiency.value);
      }
    }
    return all;
  }

  /// `choose(count)` picks one of a sector's bets, or with `count` none.
  template <class Choose>
  void place_bets(Choose choose) {
    gains_.clear();
    log_gains_.assign(sector_count, {});
    for (int a = 1; a < 9; ++a) {
      for (int b = 1; b < 9; ++b) {
        const auto bets = model_.strategy.log_gains({a, b});
        const std::size_t chosen = choose(static_cast<int>(bets.size()));
        if (chosen < bets.size()) log_gains_[sector_number({a, b})] = bets[chosen];
      }
    }
  }

  /// The largest eigenvalue of the partial transpose of the gain's operator, which no PPT state of
  /// these photons can beat.
  double best_mean_gain(const Transfers& transfers, PhotonTotals photons) {
    Matrix sum;
    for (const CircuitId c : all_circuits) {
      const double share = share_of_circuit(c, triple_share_);
      const auto at_bob = arrival_effects(transfers[c][1], photons[1]);
      for (const auto& [alice, left] : arrival_effects(transfers[c][0], photons[0])) {
        Matrix right = Matrix::Zero(at_bob.begin()->second.rows(), at_bob.begin()->second.cols());
        for (const auto& [bob, effect] : at_bob)
          right += mean_gain({c, {alice[0], alice[1], alice[2], bob[0], bob[1], bob[2]}}) * effect;
        const Matrix term = share * kron(left, right.transpose());
        sum = sum.size() == 0 ? term : Matrix(sum + term);
      }
    }
    return hermitian_eigenvalues(sum).maxCoeff();
  }

 private:
  using Readings = std::vector<std::pair<double, std::vector<TallyWeight>>>;

  const Readings& readings_of(const RunPattern& arrivals) {
    Readings& known = readings_[{arrivals.circuit, arrivals.counts}];
    if (!known.empty()) return known;
    std::vector<std::pair<RunPattern, double>> patterns{{arrivals, 1}};
    for (int at = 0; at < 6; ++at) {
      Detector detector = real_.detector_at(at < 3 ? Side::alice : Side::bob, at % 3 + 1);
      detector.efficiency = 1;
      const auto readings = test::explicit_readings(detector, arrivals.counts[at]);
      for (auto [pattern, probability] : std::exchange(patterns, {})) {
        for (const auto& [reading, share] : readings) {
          pattern.counts[at] = reading;
          if (probability * share > 1e-14) patterns.emplace_back(pattern, probability * share);
        }
      }
    }
    for (const auto& [pattern, probability] : patterns)
      model_.resolution.weights->list(
          pattern, known.emplace_back(probability, std::vector<TallyWeight>()).second);
    return known;
  }

  double mean_gain(const RunPattern& arrivals) {
    const auto [entry, is_new] = gains_.try_emplace({arrivals.circuit, arrivals.counts}, 1);
    if (!is_new) return entry->second;
    for (const auto& [probability, weights] : readings_of(arrivals)) {
      double logarithm = 0;
      for (const TallyWeight& one : weights)
        logarithm += one.weight * log_gains_[one.sector()][static_cast<int>(one.kind())];
      entry->second += probability * std::expm1(logarithm);
    }
    return entry->second;
  }

  Experiment experiment_;
  double triple_share_;
  BettingModel model_;
  Apparatus real_;
  std::vector<Strategy::LogGains> log_gains_;
  std::map<std::pair<CircuitId, std::array<int, 6>>, Readings> readings_;
  std::map<std::pair<CircuitId, std::array<int, 6>>, double> gains_;
};

double spectral_norm(const Matrix& matrix) { return singular_values(matrix)(0); }

/// The passive matrix nearest to `moved` on the way there, at most `error` from `stated`.
Matrix within(const Matrix& stated, const Matrix& moved, double error) {
  const auto [squares, vectors] = hermitian_eigensystem(multiply(moved.adjoint(), moved));
  const Matrix passive = multiply(
      moved, multiply(vectors * squares.cwiseMax(1).cwiseSqrt().cwiseInverse().asDiagonal(),
                      vectors.adjoint()));
  return stated +
         (passive - stated) * std::min(1.0, error / (1e-300 + spectral_norm(passive - stated)));
}

Transfers shaken(const Transfers& stated, Transfers from, double step, double error,
                 Random& random) {
  for (const CircuitId c : all_circuits) {
    for (int side = 0; side < 2; ++side) {
      const Matrix push =
          multiply(random.unitary(3), random.unitary(3)) * std::polar(step, random.uniform(0, 7));
      from[c][side] = within(stated[c][side], from[c][side] + push, error);
    }
  }
  return from;
}

/// Circuit 123 as dark as it can be, and the pairs as bright, or the other way round.
Transfers tilted(Transfers stated, double error) {
  for (const CircuitId c : all_circuits) {
    for (Matrix& side : stated[c])
      side = within(side, side * (1 + (c == triple_circuit ? -2 : 2) * error), std::abs(error));
  }
  return stated;
}

struct CalibratedCase {
  const char* name;
  Apparatus apparatus;
  Protocol protocol = {true};
};

std::vector<CalibratedCase> calibrated_cases() {
  const Circuit flawed{.splitter_error = 0.02, .phase_error = 0.05};
  Apparatus unequal{.circuit = flawed, .detector = {.efficiency = 0.85, .dark_counts = 2e-4}};
  unequal.detector_at(Side::alice, 1).efficiency = 0.7;
  unequal.detector_at(Side::bob, 3) = {.efficiency = 0.9, .dark_counts = 6e-4};
  Apparatus wired = unequal, saturated{.detector = {.efficiency = 0.9, .max_count = 2}};
  wired.detector.wires = wired.detector_at(Side::alice, 1).wires = 4;
  wired.detector_at(Side::bob, 3).wires = 3;
  saturated.detector_at(Side::bob, 2).efficiency = 1;

  // Lossy, with phases and losses at the inputs, and others at the outputs of each circuit.
  Apparatus measured;
  Random random(5);
  for (const Side side : {Side::alice, Side::bob}) {
    const auto scales = [&] {
      return Vector(Vector::NullaryExpr(
          3, [&] { return std::polar(random.uniform(0.85, 0.95), random.uniform(0, 7)); }));
    };
    const Vector inputs = scales();
    for (const CircuitId circuit : all_circuits) {
      const Matrix ideal = mesh_unitary(ideal_mesh(circuit), 3) + 0.005 * random.unitary(3);
      measured.matrices[{circuit.key(), side}] =
          array_of(scales().asDiagonal() * ideal * inputs.asDiagonal());
    }
  }
  const Matrix response{{0.99, 0.08, 0.01, 0, 0},
                        {0.01, 0.9, 0.2, 0.03, 0.01},
                        {0, 0.02, 0.77, 0.27, 0.09},
                        {0, 0, 0.02, 0.7, 0.9}};
  return {{"ideal", {}},
          {"ideal, other share", {}, {true, 0.6}},
          {"calibrated", {}, {true, 0.2, {0.02}}},
          {"flawed", {.circuit = flawed}},
          {"unequal", unequal, {true, 1.0 / 3, {0.01}}},
          {"measured", measured, {true, 1.0 / 3, {0.005}}},
          {"wires alone", {.detector = {.wires = 2}}},
          {"wires", wired, {true, 1.0 / 3, {0.005}}},
          {"saturated", saturated},
          {"saturated, calibrated", saturated, {true, 0.5, {0.005}}},
          {"clicks",
           {.detector = {.efficiency = 0.9, .dark_counts = 1e-4, .max_count = 1}},
           {true, 1.0 / 3, {0.002, 3}}},
          {"response", {.detector = {.response = array_of(response)}}, {true, 1.0 / 3, {0, 4}}}};
}

constexpr double gain_rounding = 1e-11;

TEST(SoundnessLarge, NoBetGainsFromAnyPptSourceBehindAnyApparatusWithinTheCalibration) {
  Random random(1);
  for (const auto& [name, apparatus, protocol] : calibrated_cases()) {
    Casino casino(apparatus, protocol, apparatus);
    const Transfers stated = casino.stated_transfers();
    const double error = protocol.calibration.error;
    const int most = protocol.calibration.max_photons;
    const std::array trials{stated, tilted(stated, error), tilted(stated, -error),
                            shaken(stated, stated, 2 * error, error, random)};
    for (int round = 0; round < 5; ++round) {
      // The expected state's bets, the boldest, and then any.
      casino.place_bets([&](int count) {
        return round == 0             ? count - 1
               : round == 1           ? 0
               : random.below(2) == 0 ? count
                                      : random.below(count);
      });
      for (const PhotonTotals photons :
           {PhotonTotals{0, 1}, {1, 0}, {0, 2}, {1, 1}, {1, 2}, {2, 1}, {2, 2}, {1, 3}, {3, 1}}) {
        if (most > 0 && photons[0] + photons[1] > most) continue;
        for (const Transfers& real : std::span(trials).first(error > 0 ? trials.size() : 1)) {
          EXPECT_LE(casino.best_mean_gain(real, photons), 1 + gain_rounding)
              << name << ", round " << round << ", " << photons[0] << ' ' << photons[1];
        }
      }
    }
  }
}

/// Climbs toward the apparatus at which the bets gain most.
double gain_at_worst_apparatus(Casino& casino, double error, PhotonTotals photons, Random& random) {
  const Transfers stated = casino.stated_transfers();
  Transfers worst = stated;
  double most = casino.best_mean_gain(worst, photons);
  for (int step = 0; step < 150; ++step) {
    const Transfers trial = shaken(stated, worst, error * random.uniform(0.1, 0.6), error, random);
    const double gain = casino.best_mean_gain(trial, photons);
    if (gain > most) std::tie(most, worst) = std::pair(gain, trial);
  }
  return most;
}

TEST(SoundnessLarge, NorAtTheWorstSuchApparatus) {
  Random random(2);
  for (const auto& [name, apparatus, protocol] : calibrated_cases()) {
    if (protocol.calibration.error == 0) continue;
    Casino casino(apparatus, protocol, apparatus);
    casino.place_bets([](int count) { return count - 1; });
    EXPECT_LE(gain_at_worst_apparatus(casino, protocol.calibration.error, {1, 2}, random),
              1 + gain_rounding)
        << name;
    casino.place_bets([](int) { return 5; });
    EXPECT_LE(gain_at_worst_apparatus(casino, protocol.calibration.error, {1, 1}, random),
              1 + gain_rounding)
        << name;
  }
}

TEST(SoundnessLarge, NorWithDarkCountsThatAreOffWithinTheirError) {
  constexpr double rate = 3e-3, error = 0.3;
  Random random(4);
  for (const int wires : {0, 4}) {
    const Apparatus stated{.detector = {.dark_counts = rate, .wires = wires}};
    const auto most_gain = [&](double allowed) {
      double most = 0;
      for (int round = 0; round < 3; ++round) {
        Apparatus real = stated;
        for (int at = 0; at < 6; ++at) {
          real.detector_at(at < 3 ? Side::alice : Side::bob, at % 3 + 1).dark_counts =
              rate * (1 + ((round == 0 ? at % 3 == 1 : random.below(2) == 0) ? error : -error));
        }
        Casino casino(stated, {true, 1.0 / 3, {.dark_error = allowed}}, real);
        casino.place_bets([](int) { return 5; });
        for (const PhotonTotals photons : {PhotonTotals{0, 1}, {1, 0}, {1, 1}, {1, 2}})
          most = std::max(most, casino.best_mean_gain(casino.stated_transfers(), photons));
      }
      return most;
    };
    EXPECT_LE(most_gain(error), 1 + gain_rounding) << wires;
    if (wires == 0) {
      EXPECT_GT(most_gain(0), 1 + 1e-7);
    }
  }
}

TEST(Soundness, IsTightAndFailsForFlawsThatWereNotStated) {
  Random random(3);
  const auto cautious = [](int) { return 5; };
  Casino exact({}, {true}, {});
  exact.place_bets(cautious);
  EXPECT_NEAR(exact.best_mean_gain(exact.stated_transfers(), {1, 2}), 1, 1e-13);
  EXPECT_GT(gain_at_worst_apparatus(exact, 0.02, {1, 1}, random), 1.0001);
  EXPECT_GT(exact.best_mean_gain(tilted(exact.stated_transfers(), 0.02), {2, 1}), 1.0001);

  Casino understated({}, {true, 1.0 / 3, {0.003}}, {});
  understated.place_bets(cautious);
  EXPECT_GT(gain_at_worst_apparatus(understated, 0.05, {1, 1}, random), 1.0001);

  Casino saturated({}, {true}, {.detector = {.max_count = 2}});
  saturated.place_bets(cautious);
  EXPECT_GT(saturated.best_mean_gain(saturated.stated_transfers(), {1, 3}), 1.0001);
}

}  // namespace

}  // namespace ptm
