#include "protocols/randomized/run_law.hpp"

#include <algorithm>
#include <map>
#include <tuple>

#include "base/runtime/activity.hpp"
#include "physics/optics/counting.hpp"
#include "protocols/randomized/distribution.hpp"

namespace ptm {
namespace {

/// Behind unequal detectors, every pattern is followed while a side has no more photons than this.
constexpr int most_followed_photons = 9;
/// A smaller loss of probability is rounding.
constexpr double least_truncation = 1e-14;

using KeyedSums = std::map<std::uint64_t, double>;

void append_sums(const KeyedSums& sums, Approximation& law) {
  for (const auto& [key, sum] : sums) {
    law.keys.push_back(key);
    law.values.push_back(sum);
  }
}

/// Calls `visit(alice, bob, probability)` for the bins that occur, and returns the table's error
/// with what it lacks.
template <class Visit>
double for_each_bin(Counting& counting, Readout readout, const Bins& bins, Visit visit) {
  readout.bins = bins;
  const Counts counts = counting(readout);
  const RealMatrix& table = counts.probabilities;
  const std::vector<Bins::Bin> alice = bins.list(counts.cuts[0]), bob = bins.list(counts.cuts[1]);
  const RealVector rows = table.rowwise().sum();
  long double total = 0;
  for (Eigen::Index b = 0; b < table.cols(); ++b) {
    const double column = table.col(b).sum();
    for (Eigen::Index a = 0; a < table.rows(); ++a) {
      if (!(table(a, b) > rounding_residue(rows(a), column))) continue;
      visit(alice[a], bob[b], table(a, b));
      total += table(a, b);
    }
  }
  const double truncation = 1 - total > least_truncation ? static_cast<double>(1 - total) : 0;
  report_truncation(truncation, readout);
  return counts.error + truncation;
}

/// Whether the three pair circuits differ only by the numbers of their copies and ports.
bool pairs_are_alike(const Experiment& experiment, std::span<const Readout> pairs) {
  bool alike = experiment.source.alike(3) && experiment.apparatus.visibility();
  for (int side = 0; side < 2; ++side) {
    const Station& first = pairs.front().stations[side];
    for (const Readout& pair : pairs) {
      const Station& station = pair.stations[side];
      alike = alike && !station.measured && station.circuit_numbers() == first.circuit_numbers() &&
              std::ranges::all_of(station.detectors, [&](const DetectorModel& detector) {
                return detector.numbers() == first.detectors.front().numbers();
              });
    }
  }
  return alike;
}

/// Appends the law behind the experiment's detectors, or behind the weights' `thinned` ones.
/// Without weights, it has sectors and misses alone.
void append_binned_law(const Experiment& experiment, Counting& counting, double triple_share,
                       const RunWeights* weights, bool thinned, RunLaw& law) {
  std::vector<Readout> readouts;
  for (const CircuitId circuit : all_circuits) {
    readouts.push_back(randomized_readout(experiment, circuit));
    if (thinned && weights != nullptr) weights->thin(circuit, readouts.back().stations);
  }
  const bool one_pair =
      pairs_are_alike(experiment, std::span(readouts).first(pair_circuits.size()));
  const int detail = weights != nullptr ? weights->detail() : -1;
  KeyedSums sums;
  // Circuit 123 comes first, since it is the likeliest to be refused.
  for (std::size_t place = all_circuits.size(); place-- > 0;) {
    const RunPattern any{all_circuits[place]};
    if (one_pair && !any.triple() && place > 0) continue;
    const double share =
        one_pair && !any.triple() ? 1 - triple_share : share_of_circuit(any.circuit, triple_share);
    const auto add = [&](const Bins::Bin& alice, const Bins::Bin& bob, double probability) {
      const PhotonTotals totals{alice.total, bob.total};
      const bool missed = alice.residue != bob.residue;
      if (missed && alice.total + bob.total == 0) return;
      const auto [a, b] = std::tie(alice.counts, bob.counts);
      const RunPattern pattern =
          weights != nullptr && alice.total + bob.total <= detail
              ? weights->representative({any.circuit, {a[0], a[1], a[2], b[0], b[1], b[2]}})
              : RunPattern::standing_for(any.triple(), totals, missed);
      sums[pattern.key() + (thinned ? thinned_key : 0)] += share * probability;
    };
    const Bins bins{any.modulus(), {any.step(0), any.step(1), any.step(2)}, detail};
    law.error += share * for_each_bin(counting, readouts[place], bins, add);
  }
  append_sums(sums, law);
}

RunLaw pattern_law(const Experiment& experiment, double triple_share) {
  OutputDistribution patterns = randomized_distribution_of(experiment, triple_share);
  RunLaw law{.error = patterns.error + patterns.truncation};
  law.keys.reserve(patterns.probabilities.size());
  for (std::size_t i = 0; i < patterns.probabilities.size(); ++i)
    law.keys.push_back(RunPattern::of(patterns, i).key());
  law.values = std::move(patterns.probabilities);
  return law;
}

/// The probability that the three copies bring more photons than this.
double probability_beyond(const Experiment& experiment, int photons) {
  const Experiment ideal{experiment.source, {}, experiment.tolerance};
  Counting counting(ideal);
  double beyond = 0;
  for_each_bin(counting, readout_of(ideal, 3, {}, Ports::all), {},
               [&](const Bins::Bin& alice, const Bins::Bin& bob, double probability) {
                 if (alice.total + bob.total > photons) beyond += probability;
               });
  return beyond;
}

}  // namespace

std::optional<int> last_photon_number(const Source& source) {
  for (const Copy* copy : DistinctCopies(source, 3).copies) {
    if (copy->family->from_gaussians() || copy->family->closed_form() != ClosedForm::none)
      return {};
  }
  // A fit lowers the experiment's tolerance, which must not change the answer.
  const auto [listed, others] = PhotonRange(source, default_tolerance);
  if (std::ranges::max(others) > 0) return {};
  return std::ranges::max(listed);
}

bool draws_from_tables(const Experiment& experiment) {
  const std::optional<int> photons = last_photon_number(experiment.source);
  if (!photons || *photons > 2 * 3 || experiment.source.emits_strays(3)) return false;
  bool dark = false;
  for (const CircuitId circuit : all_circuits) {
    for (const Station& station :
         experiment.apparatus.switched_to(circuit).stations(3, Ports::all)) {
      for (const Parameter& parameter : station.circuit_parameters()) {
        if (parameter.noisy() && !parameter.slow()) return false;
      }
      for (const DetectorModel& detector : station.detectors)
        dark |= !detector.dark_counts.always(0);
    }
  }
  return *photons <= 3 || !(dark || experiment.drifts() || experiment.correlated());
}

RunResolution::RunResolution(const Experiment& experiment, const Protocol& settings, bool to_draw)
    : weights(run_weights(experiment.apparatus, settings.calibration)),
      triple_share(settings.triple_share),
      steady(!experiment.drifts() && !experiment.correlated()),
      max_photons_(settings.calibration.max_photons) {
  if (to_draw && draws_from_tables(experiment)) {
    method_ = Method::tables;
  } else if (weights->counts_arrivals() && !weights->by_sector()) {
    method_ = last_photon_number(experiment.source).value_or(most_followed_photons + 1) <=
                      most_followed_photons
                  ? Method::patterns
                  : Method::thinned_bins;
  }
}

std::uint64_t RunResolution::kind() const {
  return static_cast<std::uint64_t>(method_) + (tabled() ? 0 : 4 * weights->grouping());
}

RunLaw RunResolution::law(const Experiment& experiment) const {
  RunLaw result;
  if (method_ == Method::patterns || tabled()) {
    result = pattern_law(experiment, triple_share);
  } else {
    Counting counting(experiment);
    append_binned_law(experiment, counting, triple_share, weights.get(), false, result);
    if (thinned())
      append_binned_law(experiment, counting, triple_share, weights.get(), true, result);
  }
  result.kind = kind();
  return result;
}

RunLaw RunResolution::expectations(const Experiment& experiment) const {
  RunLaw result = tabled() ? RunLaw{.kind = kind()} : law(experiment);
  if (const double beyond = max_photons_ > 0 ? probability_beyond(experiment, max_photons_) : 0;
      beyond > 0)
    append_sums({{beyond_limit_key, beyond}}, result);
  return result;
}

RunLaw sector_law(const Experiment& experiment, double triple_share) {
  RunLaw law;
  Counting counting(experiment);
  append_binned_law(experiment, counting, triple_share, nullptr, false, law);
  return law;
}

Bounded sector_witness(const RunLaw& law, double triple_share) {
  std::map<PhotonTotals, long double> margins;
  for (std::size_t i = 0; i < law.keys.size() && law.keys[i] < thinned_key; ++i) {
    const RunPattern pattern = RunPattern::of_key(law.keys[i]);
    if (!pattern.missed()) continue;
    margins[pattern.totals()] +=
        law.values[i] * (pattern.triple() ? -1 / triple_share : 2 / (1 - triple_share));
  }
  long double sum = 0;
  for (const auto& entry : margins) sum += std::min(0.0L, entry.second);
  constexpr double rounding = 256 * epsilon;
  return {static_cast<double>(sum),
          rounding + law.error * std::max(1 / triple_share, 2 / (1 - triple_share))};
}

double photons_beyond_limit(const RunLaw& expectations) {
  if (expectations.keys.empty() || expectations.keys.back() != beyond_limit_key ||
      !(expectations.values.back() > 0))
    return 0;
  warn(
      "the state itself brings more photons than the calibration's `max_photons`, so the test's "
      "guarantee does not hold for it");
  return expectations.values.back();
}

Approximation linear_readings(const Experiment& experiment, double triple_share) {
  Approximation law;
  KeyedSums sums;
  Counting counting(experiment);
  for (const CircuitId circuit : all_circuits) {
    const double share = share_of_circuit(circuit, triple_share);
    for (int port = 0; port < 3; ++port) {
      // With the other detectors blind, a side's total is the reading at this port.
      Readout readout = randomized_readout(experiment, circuit);
      std::array<bool, 2> wanted{};
      for (int at = 0; at < 6; ++at) {
        DetectorModel& detector = readout.stations[at / 3].detectors[at % 3];
        if (at % 3 == port && detector.linear())
          wanted[at / 3] = true;
        else
          detector = {.efficiency = {0}};
      }
      if (!wanted[0] && !wanted[1]) continue;
      const auto add = [&](const Bins::Bin& alice, const Bins::Bin& bob, double probability) {
        if (wanted[0]) sums[6 * alice.total + port] += share * probability;
        if (wanted[1]) sums[6 * bob.total + 3 + port] += share * probability;
      };
      law.error += 2 * share * for_each_bin(counting, readout, {}, add);
    }
  }
  append_sums(sums, law);
  return law;
}

}  // namespace ptm
