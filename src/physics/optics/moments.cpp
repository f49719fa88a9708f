#include "physics/optics/moments.hpp"

#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>

#include "base/runtime/activity.hpp"
#include "physics/optics/counting.hpp"
#include "physics/optics/detector_response.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr double unremarkable_repair = 1e-13;

Complex root_of_unity(int power, int order) {
  return std::polar(1.0, -2 * std::numbers::pi * (power % order) / order);
}

/// Each side's one efficiency, if the traces can serve these stations.
std::optional<std::array<double, 2>> common_efficiency(const std::array<Station, 2>& stations) {
  std::array<double, 2> efficiency{};
  for (int side = 0; side < 2; ++side) {
    if (!stations[side].exact_circuit()) return {};
    efficiency[side] = stations[side].detectors.front().efficiency.value;
    for (const DetectorModel& detector : stations[side].detectors) {
      if (!detector.linear() || detector.efficiency.noisy()) return {};
      if (detector.efficiency.value != efficiency[side]) return {};
    }
  }
  return efficiency;
}

/// An efficiency that all detectors of a side share commutes with the circuit.
Source with_more_loss(Source source, std::array<double, 2> efficiency) {
  source.for_each_copy([&](Copy& copy) { copy.attenuate(efficiency); });
  return source;
}

/// Dark counts add to the class independently of the light.
Complex dark_count_factor(const std::array<Station, 2>& stations, Shift shift) {
  Complex factor = 1;
  for (int side = 0; side < 2; ++side) {
    for (int port = 1; port < shift.order; ++port) {
      const Complex mean =
          mean_power(dark_count_probabilities(stations[side].detectors[port - 1].dark_counts),
                     root_of_unity(shift.steps * port, shift.order));
      factor *= side == 0 ? mean : std::conj(mean);
    }
  }
  return factor;
}

/// About the mean number of photons and detectors in a run, for the effect of a repair.
double mean_arrivals(const Experiment& experiment, int order) {
  // Port 2 of two distinguishable copies gets one copy's light, and a faint detector counts its
  // mean.
  constexpr double faint = 1e-6;
  const Apparatus dim{.circuit = {.visibility = 0}, .detector = {.efficiency = faint}};
  const Experiment ideal{experiment.source, {dim, {CircuitId::fourier(2)}}, experiment.tolerance};
  return order * (2 + (1 - counts_of(ideal, 2, 1).mean.real()) / faint);
}

/// The means behind any apparatus, given that no detector gets more than its response covers.
void add_counted_shifts(const Experiment& experiment, std::span<const Shift> shifts,
                        std::span<const std::size_t> indices, Counting& counting, Traces& result) {
  const int order = shifts[indices.front()].order;
  Counts covered{.mean = 1};
  if (experiment.apparatus.has_response(order, Ports::from_second)) {
    covered = counting(readout_of(experiment, order, 0, Ports::from_second));
    report_beyond_response(1 - covered.mean.real(), experiment.tolerance);
  }
  const double beyond = 1 - covered.mean.real() > covered.error ? 1 - covered.mean.real() : 0;
  const double repair = experiment.apparatus.repair();
  const double repaired =
      repair > unremarkable_repair ? 2 * repair * mean_arrivals(experiment, order) : 0;
  for (const std::size_t i : indices) {
    const Counts counts =
        counting(readout_of(experiment, order, shifts[i].steps, Ports::from_second));
    result.values[i] = counts.mean / (1 - beyond);
    // `with_errors` takes four times this, and the two bounds that are added need no such margin.
    result.absolute_error =
        std::max(result.absolute_error,
                 (counts.error + covered.error) / (1 - beyond) + (2 * beyond + repaired) / 4);
    result.truncation = std::max({result.truncation, counts.truncation, beyond});
  }
}

std::optional<Bounded> source_negativity(const Experiment& experiment) {
  try {
    return mean_traces(experiment.source, std::array{Shift{2, 1}},
                       {.tolerance = experiment.tolerance, .negativity = true})
        .negativity;
  } catch (const TooLarge&) {
    note("the negativity is left empty: this state is too large for the Fock basis");
    return {};
  }
}

/// Whether all the copies are coherent, or all are made from Gaussian states.
bool has_closed_counts(const Source& source) {
  bool coherent = true, gaussian = true;
  Source(source).for_each_copy([&](const Copy& copy) {
    coherent &= copy.family->closed_form() == ClosedForm::coherent;
    gaussian &= copy.family->from_gaussians();
  });
  return coherent || gaussian;
}

/// Whether a channel leaves the traces of a closed form to the Fock basis.
bool channels_need_fock_basis(const Source& source) {
  const auto broken = [](const Copy& copy) {
    return copy.closed_form() != copy.family->closed_form();
  };
  return broken(source.base) || std::ranges::any_of(source.overrides, [&](const auto& entry) {
           return broken(entry.second);
         });
}

void add_traced_shifts(const Experiment& experiment, std::span<const Shift> shifts,
                       std::span<const std::size_t> indices, std::array<double, 2> efficiency,
                       Traces& result) {
  const ApparatusModel& apparatus = experiment.apparatus;
  std::vector<Shift> own;
  for (const std::size_t i : indices) own.push_back(shifts[i]);
  const Traces traces =
      mean_traces(with_more_loss(experiment.source, efficiency), own,
                  {experiment.tolerance, apparatus.visibility().value_or(Parameter{1})});
  for (std::size_t k = 0; k < own.size(); ++k)
    result.values[indices[k]] =
        traces.values[k] * dark_count_factor(apparatus.stations(own[k].order), own[k]);
  result.error = std::max(result.error, traces.error);
  result.absolute_error = std::max(result.absolute_error, traces.absolute_error);
  result.truncation = std::max(result.truncation, traces.truncation);
  result.gaussian = traces.gaussian && apparatus.only_loses();
}

/// Evaluates the shifts by traces where those serve and `with_traces` is set; else by the counts.
Traces shifts_by_order(const Experiment& experiment, std::span<const Shift> shifts,
                       bool with_traces) {
  const ApparatusModel& apparatus = experiment.apparatus;
  std::map<std::array<double, 2>, std::vector<std::size_t>> traced;
  // The highest order comes first, so that a refusal does not wait for the others.
  std::map<int, std::vector<std::size_t>, std::greater<>> counted;
  const std::optional<Parameter> visibility = with_traces ? apparatus.visibility() : std::nullopt;
  const bool costly_traces =
      visibility && (!visibility->always(1) || channels_need_fock_basis(experiment.source));
  for (std::size_t i = 0; i < shifts.size(); ++i) {
    const int order = shifts[i].order;
    const auto efficiency =
        visibility ? common_efficiency(apparatus.stations(order)) : std::nullopt;
    if (efficiency && !(costly_traces && quick_in_closed_form(experiment, order))) {
      traced[*efficiency].push_back(i);
    } else {
      counted[order].push_back(i);
    }
  }
  Traces result{std::vector<Complex>(shifts.size())};
  Counting counting(experiment);
  for (const auto& entry : counted)
    add_counted_shifts(experiment, shifts, entry.second, counting, result);
  for (const auto& [efficiency, indices] : traced)
    add_traced_shifts(experiment, shifts, indices, efficiency, result);
  return result;
}

}  // namespace

Traces expected_shifts(const Experiment& experiment, std::span<const Shift> shifts,
                       bool with_negativity) {
  Traces result;
  try {
    if (experiment.apparatus.ideal() && !channels_need_fock_basis(experiment.source))
      return mean_traces(experiment.source, shifts,
                         {.tolerance = experiment.tolerance, .negativity = with_negativity});
    result = shifts_by_order(experiment, shifts, true);
  } catch (const TooLarge&) {
    // The counts of such states need no Fock basis. If they are too large too, they say so.
    if (!has_closed_counts(experiment.source)) throw;
    result = shifts_by_order(experiment, shifts, false);
  }
  if (with_negativity) result.negativity = source_negativity(experiment);
  return result;
}

Traces expected_moments(const Experiment& experiment, std::span<const int> orders,
                        bool with_negativity) {
  std::vector<Shift> shifts;
  shifts.reserve(orders.size());
  for (const int order : orders) shifts.push_back({order, 1});
  return expected_shifts(experiment, shifts, with_negativity);
}

std::vector<Bounded> with_errors(const Traces& moments, std::span<const int> orders,
                                 const Experiment& experiment) {
  // A change d of the state changes p_n by at most n |d| p_2^((n - 1) / 2), in Frobenius norm.
  const bool plain = orders.front() == 2 && experiment.apparatus.ideal() &&
                     experiment.source.alike(orders.back()) && moments.absolute_error == 0;
  const double size = plain ? std::sqrt(std::clamp(moments.values.front().real(), 0.0, 1.0)) : 1;
  std::vector<Bounded> bounded;
  bounded.reserve(orders.size());
  for (std::size_t i = 0; i < orders.size(); ++i) {
    bounded.push_back(
        {moments.values[i].real(), 2 * orders[i] * moments.error * std::pow(size, orders[i] - 1) +
                                       4 * moments.absolute_error});
  }
  return bounded;
}

std::array<Bounded, 2> side_purities(const Experiment& experiment) {
  constexpr std::array orders{2};
  std::array<Bounded, 2> purities;
  for (int side = 0; side < 2; ++side) {
    std::array<double, 2> transmission{};
    transmission[side] = 1;
    const Experiment alone{with_more_loss(experiment.source, transmission),
                           experiment.apparatus.with_plain_detectors(1 - side),
                           experiment.tolerance};
    purities[side] = with_errors(expected_moments(alone, orders, false), orders, alone).front();
  }
  return purities;
}

std::vector<ClassProbabilities> class_probabilities(const Experiment& experiment,
                                                    std::span<const int> orders) {
  std::vector<Shift> shifts;
  for (const int order : orders) {
    for (int steps = 1; steps <= order / 2; ++steps) shifts.push_back({order, steps});
  }
  const Traces traces = expected_shifts(experiment, shifts, false);
  // Rounding must not give a forbidden class a probability that 1e15 runs would find.
  const double impossible = std::min(1e-12, 8 * traces.error + traces.absolute_error);
  std::vector<ClassProbabilities> result;
  auto first = traces.values.begin();
  for (const int order : orders) {
    const auto copies_of = [&](int m) { return m == 0 || 2 * m == order ? 1 : 2; };
    ClassProbabilities probabilities{first->real(),
                                     2 * order * traces.error + 4 * traces.absolute_error};
    for (int m = 0; m <= order / 2; ++m) {
      double sum = 1;
      for (int steps = 1; steps <= order / 2; ++steps) {
        sum += copies_of(steps) * first[steps - 1].real() * root_of_unity(steps * m, order).real();
      }
      const double probability = copies_of(m) * sum / order;
      probabilities.folded.push_back(probability > impossible ? probability : 0);
    }
    const double total =
        std::accumulate(probabilities.folded.begin(), probabilities.folded.end(), 0.0);
    for (double& probability : probabilities.folded) probability /= total;
    result.push_back(std::move(probabilities));
    first += order / 2;
  }
  return result;
}

}  // namespace ptm
