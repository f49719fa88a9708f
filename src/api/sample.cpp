#include "ptm/sample.hpp"

#include "api/call.hpp"
#include "engine/sampling/pattern_sampler.hpp"
#include "engine/scheduling/campaign.hpp"
#include "ptm/error.hpp"

namespace ptm {

const Estimate& Summary::at(std::string_view name) const {
  for (const ProtocolKind* kind : protocol_kinds()) {
    if (kind->estimated == nullptr || name != kind->witness) continue;
    if (const std::optional<Estimate>& own = this->*kind->estimated) return *own;
  }
  for (const auto* list : {&moments, &witnesses}) {
    for (const Estimate& estimate : *list) {
      if (estimate.name == name) return estimate;
    }
  }
  throw ArgumentError("name", "use a moment or a witness that `orders` allows", std::string(name));
}

Summary sample(const Copies& copies, const Apparatus& apparatus, const SampleOptions& options,
               const Control& control) {
  const Call call(control);
  // A protocol that estimates no moments needs no orders, and an empty list is right for it.
  const bool measures = !make_protocol(options.protocol, tested_orders)->orders.empty();
  const SharedProtocol protocol = protocol_for(
      apparatus, options.protocol, measures ? checked_orders(options.orders) : options.orders);
  make_measuring_protocol(options.protocol, protocol->orders);
  SampledPoint point{protocol,
                     experiment_of(copies, apparatus, {}, options.tolerance, protocol.get()),
                     level_argument.checked(options.level), options.block};
  const RunOptions where{options.backend};
  // GCC 12 destroys a nested aggregate twice if a later initialiser throws, so these come first.
  const std::int64_t seed = checked_seed(options.seed),
                     repetitions =
                         sampling_arguments::repetitions.checked_whole(options.repetitions),
                     runs = sampling_arguments::runs.checked_whole(options.runs);
  Campaign campaign({.study = {.seed = seed, .repetitions = repetitions, .protocol = protocol},
                     .runs = {runs},
                     .method = options.method,
                     .point = [&](std::size_t) { return point; },
                     .survey = [&](const CampaignInput::Visit& visit) { visit(0, point); }},
                    where);
  JobRecord job;
  campaign.lead({[&](std::size_t, const JobRecord& finished) { job = finished; }});
  if (job.refused(repetitions)) throw TooLarge(job.too_large);
  Summary summary = summary_of(campaign.list().study, campaign.list().rows.front(), job);
  summary.notes = call.notes();
  summary.effort = campaign.effort();
  return summary;
}

Histogram sample_patterns(const Copies& copies, const Apparatus& apparatus,
                          const PatternOptions& options, const Control& control) {
  const Call call(control);
  const std::int64_t seed = checked_seed(options.seed);
  // The default order is not one that the caller chose, so a protocol with its own does not get it.
  const int order =
      protocol_kind(options.protocol.name, options.protocol.randomized).choice.at_random()
          ? 0
          : options.order;
  const SharedProtocol protocol = protocol_for_patterns(apparatus, options.protocol, order);
  const PatternOptions checked{
      .order = order,
      .runs = sampling_arguments::runs.checked_whole(options.runs),
      .seed = seed,
      .repetition = sampling_arguments::repetition.checked_whole(options.repetition),
      .ports = options.ports,
      .orders = checked_orders(options.orders),
      .block = options.block};
  const Backend backend(options.backend);
  const Experiment experiment =
      experiment_of(copies, apparatus, {}, options.tolerance, protocol.get());
  const Method method = histogram_method(experiment, protocol->series_runs(options.runs).front());
  backend.note_if_idle(method);
  const PatternSampler sampler(experiment, protocol, checked, {});
  return {sampler.distribution(), sampler.histogram(backend, method), seed, call.notes()};
}

}  // namespace ptm
