#include "engine/planning/plan.hpp"

namespace ptm {

ExperimentPlan plan_for(const ProtocolModel& asked,
                        const std::function<Experiment(const ProtocolModel&)>& experiment_for,
                        const PlanGoal& goal) {
  ExperimentPlan plan{.power = goal.power,
                      .protocol = std::string(asked.kind.name),
                      .in_blocks = goal.block.has_value()};
  asked.plan(experiment_for(asked), goal.level, true, plan);
  for (const ProtocolKind* kind : protocol_kinds()) {
    if (kind == &asked.kind) continue;
    const SharedProtocol other = kind->make(asked.settings, tested_orders);
    plan.compared |= other->plan(experiment_for(*other), goal.level, false, plan);
  }
  return plan;
}

const ProtocolKind* cheapest_protocol(const ExperimentPlan& plan) {
  const ProtocolKind* cheapest = nullptr;
  for (const ProtocolKind* kind : protocol_kinds()) {
    const PlannedRuns own = kind->planned(plan);
    if (!plan.compared || !own.promised()) continue;
    if (cheapest == nullptr || own.total < cheapest->planned(plan).total) cheapest = kind;
  }
  return cheapest;
}

std::optional<std::int64_t> ExperimentPlan::runs_total() const {
  return protocol_kind(protocol, randomized).planned(*this).total;
}

}  // namespace ptm
