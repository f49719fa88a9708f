#include "ptm/sample.hpp"

#include "api/call.hpp"
#include "engine/sampling/pattern_sampler.hpp"
#include "engine/sampling/sampler.hpp"
#include "engine/scheduling/workers.hpp"
#include "ptm/error.hpp"

namespace ptm {

const Estimate& Summary::at(std::string_view name) const {
  if (sector && name == sector->name) return *sector;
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
  const StudyRecord study{
      .seed = checked_seed(options.seed),
      .repetitions = sampling_arguments::repetitions.checked_whole(options.repetitions),
      .orders = options.protocol.randomized ? std::vector<int>() : checked_orders(options.orders)};
  const Experiment experiment =
      experiment_of(copies, apparatus, study.orders, options.tolerance, options.protocol);
  const std::int64_t runs = sampling_arguments::runs.checked_whole(options.runs);
  const Method method =
      chosen_method(options.method, experiment, study.orders, runs, study.repetitions);
  Results results{study,
                  {{.runs = runs,
                    .level = level_argument.checked(options.level),
                    .method = method,
                    .block = effective_block(options.block, experiment, runs)}},
                  {{{}, Ledger(runs)}}};
  const double cost = repetition_cost(method, experiment, runs);
  Backend backend(options.backend);
  if (method != Method::multinomial)
    backend.expect_work(cost * static_cast<double>(study.repetitions));
  backend.note_if_idle(method);
  note_sampled_assumptions(experiment, study.orders);

  PreparedPoints prepared(
      [&](std::size_t) { return prepared_point(experiment, {}, study, results.rows); }, 1);
  const int workers = backend.workers(thread_count());
  Scheduler scheduler(results, {cost}, 1, {}, workers);
  work_through({results.study, results.rows, 1, prepared, backend.source(), false}, scheduler,
               workers);
  Summary summary = summary_of(study, results.rows.front(), results.jobs.front());
  summary.notes = call.notes();
  summary.effort = scheduler.effort();
  return summary;
}

Histogram sample_patterns(const Copies& copies, const Apparatus& apparatus,
                          const PatternOptions& options, const Control& control) {
  const Call call(control);
  const std::int64_t seed = checked_seed(options.seed);
  const PatternOptions checked{
      .order = options.protocol.randomized
                   ? 3
                   : static_cast<int>(order_argument.checked_whole(options.order)),
      .runs = sampling_arguments::runs.checked_whole(options.runs),
      .seed = seed,
      .repetition = sampling_arguments::repetition.checked_whole(options.repetition),
      .ports = options.ports,
      .orders = checked_orders(options.orders),
      .block = options.block};
  const Backend backend(options.backend);
  const Experiment experiment = experiment_of(copies, apparatus, std::array{checked.order},
                                              options.tolerance, options.protocol);
  const Method method = histogram_method(experiment, options.runs);
  backend.note_if_idle(method);
  const PatternSampler sampler(experiment, checked, {});
  return {sampler.distribution(), sampler.histogram(backend, method), seed, call.notes()};
}

}  // namespace ptm
