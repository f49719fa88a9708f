#pragma once

#include <functional>

#include "protocols/protocol.hpp"

namespace ptm {

inline constexpr Argument power_argument{"power", {0.01, 0.999999}};

/// Plans the protocol that was asked for, and then the others for comparison. `experiment_for`
/// gives the experiment with the circuits of a protocol.
ExperimentPlan plan_for(const ProtocolModel& asked,
                        const std::function<Experiment(const ProtocolModel&)>& experiment_for,
                        const PlanGoal& goal);

/// The protocol that needs the fewest runs; null if none was compared or none certifies. Runs that
/// would prove nothing count as no plan.
const ProtocolKind* cheapest_protocol(const ExperimentPlan& plan);

}  // namespace ptm
