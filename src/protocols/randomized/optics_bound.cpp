#include "protocols/randomized/optics_bound.hpp"

#include <fmt/format.h>

#include "physics/noise/quadrature.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// Any scales and phases give a valid bound, so their searches need not converge.
constexpr int balancing_steps = 40;
constexpr double optics_rounding = 1e-13;

using Square = Eigen::Matrix3cd;
using Scales = Eigen::Vector3d;

/// Which losses are taken out of N.
enum class Scaling { outputs_and_inputs, outputs, none };

double snapped(double value, double round) {
  return std::abs(value - round) < optics_rounding ? round : value;
}

/// The root mean square of the change in `function`.
template <class Function>
double spread_of_noise(const Parameter& parameter, Function function) {
  if (!parameter.noisy()) return 0;
  double square = 0;
  for (const Node& node : fine_rule(parameter, 1))
    square += node.weight * std::pow(function(parameter.at(node.z)) - function(parameter.value), 2);
  return std::sqrt(square);
}

/// A splitter moves a mesh by no more than its angle does, and a phase by half of its own.
double spread_of_mesh(const Station& station) {
  double spread = 0;
  for (std::size_t i = 0; i < station.elements.size(); ++i) {
    const double ideal = ideal_mesh(station.circuit())[i].transmissivity;
    spread += spread_of_noise(station.elements[i].splitter, [&](double error) {
      return std::acos(std::sqrt(std::clamp(ideal + error, 0.0, 1.0)));
    });
    spread += spread_of_noise(station.elements[i].phase, [](double error) { return error / 2; });
  }
  return spread;
}

struct Balanced {
  ByCircuit<Scales> outputs;
  Scales inputs = Scales::Ones();  ///< the largest is 1
  double lowest = infinity, highest = 0;

  Balanced(const ByCircuit<Square>& stated, Scaling scaling) {
    for (int step = 0;; ++step) {
      for (const CircuitId c : all_circuits)
        outputs[c] = (stated[c] * inputs.cwiseInverse().asDiagonal()).rowwise().norm();
      if (scaling != Scaling::outputs_and_inputs || step == balancing_steps) break;
      Scales squares = Scales::Zero();
      for (const CircuitId c : all_circuits)
        squares += (outputs[c].cwiseInverse().asDiagonal() * stated[c]).colwise().squaredNorm();
      inputs = (squares / squares.maxCoeff()).cwiseSqrt().unaryExpr([](double scale) {
        return snapped(scale, 1);
      });
    }
    for (const Scales& own : outputs) {
      lowest = std::min(lowest, own.minCoeff());
      highest = std::max(highest, own.maxCoeff());
    }
    if (scaling != Scaling::none && highest - lowest > optics_rounding) return;
    outputs.fill(Scales::Constant(highest));
    lowest = highest;
  }

  [[nodiscard]] Square without_losses(const Square& stated, CircuitId circuit) const {
    return outputs[circuit].cwiseInverse().asDiagonal() * stated *
           inputs.cwiseInverse().asDiagonal();
  }
};

Eigen::Vector3cd phases_of(const Eigen::Vector3cd& numbers) {
  return numbers.unaryExpr([](Complex z) { return std::polar(1.0, std::arg(z)); });
}

/// The ideal circuits, with the phases at their own outputs and their common inputs that bring
/// them closest to these in the least-squares sense.
ByCircuit<Square> aligned_ideals(const ByCircuit<Square>& actual) {
  ByCircuit<Square> ideals, overlaps, aligned;
  for (const CircuitId c : all_circuits) {
    ideals[c] = mesh_unitary(ideal_mesh(c), 3);
    overlaps[c] = actual[c].cwiseProduct(ideals[c].conjugate());
  }
  Eigen::Vector3cd inputs = phases_of(overlaps[triple_circuit].row(0));
  for (int step = 0; step < balancing_steps; ++step) {
    Eigen::Vector3cd sums = Eigen::Vector3cd::Zero();
    for (const CircuitId c : all_circuits) {
      const Eigen::Vector3cd outputs = phases_of(overlaps[c] * inputs.conjugate());
      aligned[c] = outputs.asDiagonal() * ideals[c] * inputs.asDiagonal();
      sums += overlaps[c].transpose() * outputs.conjugate();
    }
    inputs = phases_of(sums);
  }
  return aligned;
}

[[noreturn]] void refuse_darkness(int side) {
  throw InputError(fmt::format(
      "there is no valid test: within the calibration's error, {}'s circuits or detectors could "
      "lose some light altogether; check the efficiencies and matrices, or calibrate them better",
      side == 0 ? "Alice" : "Bob"));
}

}  // namespace

double top_efficiency(const DetectorModel& detector) {
  const Parameter& efficiency = detector.efficiency;
  return efficiency.noisy() ? efficiency.at(farthest_deviations) : efficiency.value;
}

OpticsBound::OpticsBound(const ApparatusModel& apparatus, int side, double error,
                         Levelling levelling) {
  ByCircuit<Square> stated;
  ByCircuit<double> spreads{};
  bool measured = false;
  for (const CircuitId c : all_circuits) {
    stations[c] = apparatus.switched_to(c).stations(3, Ports::all)[side];
    Scales amplitudes;
    for (int port = 0; port < 3; ++port)
      amplitudes(port) = std::sqrt(top_efficiency(stations[c].detectors[port]));
    stated[c] = amplitudes.asDiagonal() * Square(stations[c].transfer({}));
    spreads[c] = spread_of_mesh(stations[c]) * amplitudes.maxCoeff();
    measured |= stations[c].measured != nullptr;
    if (!(singular_values(stated[c])(2) > error + optics_rounding)) refuse_darkness(side);
  }
  if (measured) error += apparatus.repair();

  for (const Scaling scaling : {Scaling::outputs_and_inputs, Scaling::outputs, Scaling::none}) {
    const Balanced scales(stated, scaling);
    const bool even_inputs = scales.inputs.isOnes(0);
    // Between unequal input losses, noise would move the singular values too.
    if (!even_inputs && std::ranges::max(spreads) > 0) continue;
    ByCircuit<Square> actual;
    double least_of_triple = 1;
    least_amplitude = most_amplitude = 1;
    for (const CircuitId c : all_circuits) {
      actual[c] = scales.without_losses(stated[c], c);
      const double magnified = 1 / (scales.outputs[c].minCoeff() * scales.inputs.minCoeff());
      const RealVector values = singular_values(actual[c]);
      least_of_triple = std::min(1.0, snapped(values(2), 1) - error * magnified);
      least_amplitude = std::min(least_amplitude, least_of_triple);
      most_amplitude = std::max(most_amplitude, snapped(values(0), 1) + error * magnified);
      distances[c] = (error + spreads[c]) * magnified;
    }
    // The source's part must not amplify. Where all that is taken out is one number, the true
    // matrices' own passivity sees to that.
    const double common = levelling == Levelling::thin ? scales.lowest : scales.highest;
    if (even_inputs && (levelling == Levelling::thin || scales.lowest == scales.highest)) {
      most_amplitude = std::max(1.0, std::min(most_amplitude, 1 / common));
    } else if (common * most_amplitude > 1 + optics_rounding) {
      continue;
    }
    if (least_amplitude <= 0) continue;
    loss_odds = std::pow(most_amplitude / least_of_triple, 2) - 1;
    const ByCircuit<Square> ideals = aligned_ideals(actual);
    for (const CircuitId c : all_circuits) {
      distances[c] += snapped(singular_values(actual[c] - ideals[c])(0), 0);
      for (int port = 0; port < 3; ++port) {
        const double ratio = snapped(std::pow(scales.outputs[c](port) / common, 2), 1);
        levels[c][port] = std::min(ratio, 1 / ratio);
      }
    }
    return;
  }
  refuse_darkness(side);
}

}  // namespace ptm
