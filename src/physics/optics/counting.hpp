#pragma once

#include "physics/optics/experiment.hpp"
#include "physics/optics/route.hpp"

namespace ptm {

/// Computes the mean of omega^(steps * class) behind the circuit of `order` copies, or without
/// `steps` the table of patterns. It takes the cheapest route and averages over all noise, or
/// throws `TooLarge` before it starts. Runs beyond a response matrix count as 0.
Counts counts_of(const Experiment& experiment, int order, std::optional<int> steps,
                 Ports ports = Ports::from_second);

/// Whether a coherent or Gaussian closed form gives the moment of this order almost for free.
bool quick_in_closed_form(const Experiment& experiment, int order);

/// Warns of a probability beyond the columns of a response matrix, or refuses a large one.
void report_beyond_response(double probability, double tolerance);

}  // namespace ptm
