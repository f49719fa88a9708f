#pragma once

#include "physics/optics/experiment.hpp"
#include "physics/optics/route.hpp"

namespace ptm {

/// The mean of omega^(steps * class) behind the circuit of `order` copies, or without `steps` the
/// table of the patterns at these ports. It takes the cheapest route and averages over all noise,
/// or throws `TooLarge` before it starts. Runs beyond a response matrix count as 0.
Counts counts_of(const Experiment& experiment, int order, std::optional<int> steps,
                 Ports ports = Ports::from_second);

/// Whether a closed form gives such a mean with next to no work.
bool quick_in_closed_form(const Experiment& experiment, int order);

/// Warns of a probability beyond the columns of a response matrix, or refuses a large one.
void report_beyond_response(double probability, double tolerance);

}  // namespace ptm
