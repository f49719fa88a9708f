#pragma once

#include "physics/optics/experiment.hpp"
#include "physics/optics/fock_copies.hpp"
#include "physics/optics/route.hpp"

namespace ptm {

/// The circuit of `order` copies in an experiment, with what is asked of it.
Readout readout_of(const Experiment& experiment, int order, std::optional<int> steps, Ports ports);

/// Answers several readouts of one experiment's light, and prepares its copies only once. One
/// thread uses it at a time.
class Counting {
 public:
  /// The experiment must outlive this.
  explicit Counting(const Experiment& experiment) : experiment_(experiment) {}

  /// As `counts_of`. The stations may differ from the experiment's.
  Counts operator()(const Readout& readout);

  /// The copies in the Fock basis, as far as a route has needed them.
  struct Prepared {
    FockCopies::Built states;
    std::unique_ptr<const FockCopies> copies;  ///< those of the latest order
  };

 private:
  const Experiment& experiment_;
  Prepared prepared_;
};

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
