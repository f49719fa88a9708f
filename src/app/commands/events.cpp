#include "ptm/events.hpp"

#include <fmt/format.h>

#include <numeric>

#include "app/commands/metadata.hpp"
#include "app/commands/pattern_rows.hpp"
#include "app/config/points.hpp"
#include "engine/sampling/pattern_sampler.hpp"
#include "ptm/to_table.hpp"

namespace ptm {
namespace {

/// One repetition of one circuit of a study, ready to be drawn.
struct EventSource {
  Backend backend;
  Method method;
  std::int64_t runs;
  std::unique_ptr<const PatternSampler> sampler;
  Table table;  ///< without rows
};

void expect_one_experiment(const Points& points) {
  const Sampling& sampling = points.sampling();
  if (points.size() > 1)
    points.fail("sweep",
                "records come from one point; fix each swept key, as with --set loss.tau=0.75");
  if (sampling.runs.size() != 1) {
    points.fail("sampling.runs",
                "records need one number of runs; give it, as with --set sampling.runs=1000");
  }
}

Method event_method(const Points& points, const SampledPoint& point, bool histogram) {
  const Experiment& experiment = point.experiment;
  const Sampling& sampling = points.sampling();
  if (sampling.method == Method::automatic)
    return histogram ? histogram_method(experiment,
                                        point.protocol->series_runs(sampling.runs.front()).front())
                     : Method::table;
  const bool all_at_once = histogram && !experiment.correlated();
  if (sampling.method != Method::table &&
      (sampling.method != Method::multinomial || !all_at_once)) {
    points.fail("sampling.method", fmt::format("`{}` draws no single patterns; use `table`",
                                               name_of(sampling.method)));
  }
  return sampling.method;
}

void describe_records(Table& table, const OutputDistribution& patterns, std::int64_t runs,
                      std::int64_t seed) {
  add_detector_columns(table, patterns);
  table.meta["runs"] = runs;
  table.meta["seed"] = seed;
  table.meta["truncation"] = patterns.truncation;
}

EventSource event_source(const Study& study, const EventOptions& options, bool histogram) {
  const Points points = points_for_patterns(study, options.order);
  const int order = points.protocol()->pattern_layout(options.order, options.ports).order;
  const Sampling& sampling = points.sampling();
  expect_one_experiment(points);
  const SampledPoint point = points.at(0).sampled(std::array{order});
  const Experiment& experiment = point.experiment;
  EventSource source{Backend(options.backend),
                     event_method(points, point, histogram),
                     sampling.runs.front(),
                     {},
                     points.empty_table()};
  const std::int64_t repetition = sampling_arguments::repetition.checked_whole(options.repetition);
  if (sampling.repetitions > 1)
    note(fmt::format("these records are repetition {} alone; --repetition chooses another",
                     repetition));
  const std::int64_t seed = checked_seed(sampling.seed);
  if (!sampling.seed)
    note(fmt::format("the study gives no seed; sampling.seed = {} repeats this", seed));
  source.backend.note_if_idle(source.method);

  points.at_point(points.swept(0), [&] {
    source.sampler =
        std::make_unique<const PatternSampler>(experiment, point.protocol,
                                               PatternOptions{.order = order,
                                                              .runs = source.runs,
                                                              .seed = seed,
                                                              .repetition = repetition,
                                                              .ports = options.ports,
                                                              .orders = points.orders(),
                                                              .block = point.block},
                                               point.content);
    const OutputDistribution& patterns = source.sampler->distribution();
    if (!histogram)
      check_pattern_cells(static_cast<double>(patterns.probabilities.size()), patterns.width() + 1);
  });
  source.runs = source.sampler->runs();
  source.table.meta.erase("swept");
  source.table.columns.clear();
  describe_records(source.table, source.sampler->distribution(), source.runs, seed);
  source.table.meta["method"] = std::string(name_of(source.method));
  if (source.sampler->fit_error() > 0) source.table.meta["fit_error"] = source.sampler->fit_error();
  describe(source.backend, source.table.meta);
  return source;
}

void add_histogram(Table& table, const OutputDistribution& patterns,
                   const std::vector<std::uint64_t>& runs) {
  table.columns.emplace_back("count");
  for (std::size_t i = 0; i < runs.size(); ++i) {
    if (runs[i] == 0) continue;
    table.rows.emplace_back(pattern_row({}, patterns, i))
        .emplace_back(static_cast<std::int64_t>(runs[i]));
  }
}

}  // namespace

Table to_table(const Histogram& histogram) {
  Table table;
  const auto runs =
      static_cast<std::int64_t>(std::reduce(histogram.runs.begin(), histogram.runs.end()));
  describe_records(table, histogram.patterns, runs, histogram.seed);
  add_histogram(table, histogram.patterns, histogram.runs);
  table.meta["notes"] = list_of(histogram.notes);
  return table;
}

Value events(const Study& study, const EventOptions& options, EventSink& sink,
             const Control& control) {
  Activity activity("events", control);
  EventSource source = event_source(study, options, false);
  const OutputDistribution& distribution = source.sampler->distribution();
  Table& patterns = source.table;
  for (std::size_t i = 0; i < distribution.probabilities.size(); ++i)
    patterns.rows.push_back(pattern_row({}, distribution, i));
  describe(activity, patterns.meta);
  sink.begin(patterns, source.runs);
  source.sampler->draw(source.backend,
                       [&](std::span<const std::uint32_t> records) { sink.add(records); });
  describe(activity, patterns.meta);
  return patterns.meta;
}

Table event_histogram(const Study& study, const EventOptions& options, const Control& control) {
  Activity activity("events", control);
  EventSource source = event_source(study, options, true);
  add_histogram(source.table, source.sampler->distribution(),
                source.sampler->histogram(source.backend, source.method));
  describe(activity, source.table.meta);
  return std::move(source.table);
}

}  // namespace ptm
