#include "engine/planning/plan.hpp"

namespace ptm {

ExperimentPlan plan_for(const ProtocolModel& asked,
                        const std::function<Experiment(const ProtocolModel&)>& experiment_for,
                        double power, double level) {
  ExperimentPlan plan{.power = power, .protocol = std::string(asked.kind.name)};
  asked.plan(experiment_for(asked), level, true, plan);
  for (const ProtocolKind* kind : protocol_kinds()) {
    if (kind == &asked.kind) continue;
    const SharedProtocol other = kind->make(asked.settings, tested_orders);
    plan.compared |= other->plan(experiment_for(*other), level, false, plan);
  }
  return plan;
}

const ProtocolKind* cheapest_protocol(const ExperimentPlan& plan) {
  const ProtocolKind* cheapest = nullptr;
  for (const ProtocolKind* kind : protocol_kinds()) {
    const PlannedRuns own = kind->planned(plan);
    if (!plan.compared || !own.total || own.safe == false) continue;
    if (cheapest == nullptr || own.total < cheapest->planned(plan).total) cheapest = kind;
  }
  return cheapest;
}

std::optional<std::int64_t> ExperimentPlan::runs_total() const {
  return protocol_kind(protocol, randomized).planned(*this).total;
}

}  // namespace ptm
