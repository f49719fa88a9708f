#include "physics/sources/traces.hpp"

#include <algorithm>
#include <numeric>

#include "base/runtime/activity.hpp"
#include "physics/noise/noise_grid.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// The product of one trace for each cycle of the shift.
Complex shift_mean(const Replicas& replicas, Shift shift) {
  const int cycles = std::gcd(shift.order, shift.steps);
  std::vector<int> copies(shift.order / cycles);
  Complex product = 1;
  for (int start = 0; start < cycles; ++start) {
    for (int i = 0; i < std::ssize(copies); ++i)
      copies[i] = (start + i * shift.steps) % shift.order;
    product *= replicas.trace(copies);
  }
  return product;
}

Traces traces_of(const Source& source, int copies, std::span<const Shift> shifts,
                 const TraceOptions& options) {
  const Replicas replicas =
      make_replicas(source, copies, options.visibility.value, options.tolerance);
  Traces traces{{}, {}, replicas.error, replicas.truncation, replicas.gaussian};
  traces.values.reserve(shifts.size());
  for (const Shift shift : shifts) traces.values.push_back(shift_mean(replicas, shift));
  if (options.negativity) traces.negativity = replicas.negativity();
  return traces;
}

}  // namespace

Traces mean_traces(const Source& source, std::span<const Shift> shifts,
                   const TraceOptions& options) {
  int copies = 1;
  for (const Shift shift : shifts) copies = std::max(copies, shift.order);
  std::vector<Parameter> shared = source.shared_noise(copies);
  if (options.visibility.noisy()) shared.push_back(options.visibility);
  if (shared.empty()) return traces_of(source, copies, shifts, options);

  const auto traces_at = [&](const Draws& draws, double tolerance, bool negativity) {
    return traces_of(source.fixed(draws), copies, shifts,
                     {tolerance, draws.fix(options.visibility), negativity});
  };
  const Probe probe = [&](const Draws& draws) {
    std::vector<double> parts;
    for (const Complex value : traces_at(draws, options.tolerance / 100, false).values) {
      parts.insert(parts.end(), {value.real(), value.imag()});
    }
    return parts;
  };
  const NoiseGrid grid = noise_grid(shared, probe, options.tolerance);
  std::vector<Traces> nodes(grid.size());
  parallel_for(grid.size(), [&](std::size_t node) {
    nodes[node] = traces_at(grid.at(node), options.tolerance, options.negativity);
  });

  Traces mean{std::vector<Complex>(shifts.size()), Bounded()};
  // The grid's error is only an estimate, so it is trusted no further than the aim.
  mean.absolute_error = std::max(grid.error, options.tolerance / 4);
  for (std::size_t node = 0; node < grid.size(); ++node) {
    const double weight = grid.weights[node];
    const Traces& part = nodes[node];
    for (std::size_t i = 0; i < shifts.size(); ++i) mean.values[i] += weight * part.values[i];
    mean.error += std::abs(weight) * part.error;
    mean.truncation += std::abs(weight) * part.truncation;
    if (mean.negativity && part.negativity) {
      mean.negativity->value += weight * part.negativity->value;
      mean.negativity->error += std::abs(weight) * part.negativity->error;
    } else {
      mean.negativity.reset();
    }
  }
  return mean;
}

bool lacks_negativity(const Source& source, int copies, double tolerance) try {
  return std::ranges::all_of(DistinctCopies(source, copies).copies, [&](const Copy* copy) {
    const std::optional<Bounded> own =
        mean_traces({*copy}, std::array{Shift{2, 1}}, {.tolerance = tolerance, .negativity = true})
            .negativity;
    return own && own->value <= own->error;
  });
} catch (const TooLarge&) {
  return false;
}

}  // namespace ptm
