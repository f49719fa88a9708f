#pragma once

#include <array>
#include <span>
#include <string_view>

#include "physics/noise/argument.hpp"
#include "protocols/protocol.hpp"
#include "ptm/sample.hpp"

namespace ptm {

/// The names of the methods, in the order of `Method`.
inline constexpr std::array<std::string_view, 5> method_names{"auto", "direct", "table",
                                                              "multinomial", "counts"};

namespace sampling_arguments {
inline constexpr Argument runs = runs_argument;
inline constexpr Argument repetitions{"repetitions", runs.range};
inline constexpr Argument repetition{"repetition", {1, infinity}};
inline constexpr Argument seed{"seed", {0, infinity}};
inline constexpr Argument block{"block", runs.range};
}  // namespace sampling_arguments

/// Whether a method draws run by run, so that a repetition can be split.
inline bool draws_runs(Method method) {
  return method == Method::direct || method == Method::table;
}

/// The method that was asked for, or the fastest exact one. Throws `ArgumentError` if it cannot
/// serve, and names one that can.
Method chosen_method(Method asked, const Experiment& experiment, const ProtocolModel& protocol,
                     std::int64_t runs, std::int64_t repetitions);
/// The method that `auto` stands for in a store of format 1, which goes on with that method.
Method first_automatic_method(const Experiment& experiment, const ProtocolModel& protocol,
                              std::int64_t runs);

/// Whether the method takes the experiment's slow noise from a fit.
bool needs_fits(Method method, const Experiment& experiment);

/// The runs in a circuit's turn, from 1 to `runs`; 0 where no noise depends on the time. A block
/// that has no effect gets a note.
std::int64_t effective_block(std::optional<std::int64_t> block, const Experiment& experiment,
                             const ProtocolModel& protocol, std::int64_t runs);

/// The rough cost of one repetition, in runs of the one-photon kernel.
double repetition_cost(Method method, const Experiment& experiment, const ProtocolModel& protocol,
                       std::int64_t runs);

}  // namespace ptm
