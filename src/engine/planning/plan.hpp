#pragma once

#include <functional>

#include "protocols/protocol.hpp"

namespace ptm {

inline constexpr Argument power_argument{"power", {0.01, 0.999999}};

/// Plans the protocol that was asked for, and then the others for comparison. `experiment_for`
/// gives the experiment with the circuits of a protocol.
ExperimentPlan plan_for(const ProtocolModel& asked,
                        const std::function<Experiment(const ProtocolModel&)>& experiment_for,
                        double power, double level);

/// The protocol that needs the fewest runs; null if none was compared or none certifies. Runs that
/// a separable state would pass too count as no plan.
const ProtocolKind* cheapest_protocol(const ExperimentPlan& plan);

}  // namespace ptm
