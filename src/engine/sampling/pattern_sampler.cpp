#include "engine/sampling/pattern_sampler.hpp"

#include <fmt/format.h>

#include <cassert>

#include "base/runtime/activity.hpp"
#include "engine/sampling/alias_table.hpp"
#include "engine/sampling/method.hpp"
#include "engine/sampling/multinomial.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr std::uint64_t records_per_worker = 1 << 17;
constexpr std::int64_t max_counted_records = 1'000'000'000;
/// More would only wait for the one thread that takes the records.
constexpr int max_workers = 8;

void check_records(const kernels::Device& gpu, const kernels::PatternPlan& plan,
                   std::uint64_t first, std::span<const std::uint32_t> drawn) {
  const auto reference = reference_device();
  std::vector<std::uint32_t> expected(drawn.size());
  reference->load_patterns(plan);
  reference->draw_patterns(first, expected);
  expect_agreement(gpu, std::ranges::equal(drawn, expected));
}

}  // namespace

Method histogram_method(const Experiment& experiment, std::int64_t runs) {
  return runs > max_counted_records && !experiment.correlated() ? Method::multinomial
                                                                : Method::table;
}

PatternSampler::PatternSampler(const Experiment& experiment, const SharedProtocol& protocol,
                               const PatternOptions& options, const Digest& content)
    : runs_(options.runs) {
  assert(options.seed && options.repetition >= 1);
  const OutputDistribution layout = protocol->pattern_layout(options.order, options.ports);
  const std::int64_t seed = options.seed.value_or(0);
  const auto repetition = static_cast<std::uint64_t>(options.repetition - 1);
  const SharedProtocol measured = make_protocol(protocol->settings, options.orders);
  // The circuits of one repetition share its time, which the one with the most runs fills.
  const std::int64_t most_runs = std::ranges::max(measured->series_runs(options.runs));
  if (const auto own = protocol->settings.order_runs.find(layout.order);
      own != protocol->settings.order_runs.end())
    runs_ = own->second;
  stream_ = RandomKey(seed, content, runs_)
                .of_repetition(repetition)
                .stream(kernels::pattern_stream + layout.order);
  // The circuits of one repetition share its drift, whatever their numbers of runs.
  const Drift drift = RandomKey(seed, content, 0).drift(repetition);
  const auto block = static_cast<std::uint64_t>(
      effective_block(options.block, experiment, *measured, options.runs));
  const std::vector<int> turns = measured->series();
  const auto circuit = std::ranges::find(turns, layout.order);
  if (experiment.correlated() && circuit == turns.end()) {
    throw ArgumentError(
        "order",
        "under noise per `time`, a circuit's records depend on its turn; list it among the orders",
        std::to_string(options.order));
  }
  const Experiment drifted = experiment.drifted(drift);
  distribution_ = protocol->distribution(drifted, layout);
  distribution_.protocol = protocol->kind.name;
  if (!experiment.correlated()) return;
  const kernels::Timeline timeline{static_cast<std::uint64_t>(most_runs), block,
                                   static_cast<int>(turns.size())};
  // Any repetition may be asked for, so each gets a key and not a place on one endless line.
  correlated_ = std::make_unique<const CorrelatedRecords>(
      drifted, protocol, distribution_,
      CorrelatedRecords::Place{timeline, static_cast<int>(circuit - turns.begin())},
      RandomKey(seed, content, most_runs).of_repetition(repetition), stream_);
}

double PatternSampler::fit_error() const {
  return correlated_ && correlated_->fit() != nullptr ? correlated_->fit()->error : 0;
}

void PatternSampler::draw(const Backend& backend,
                          const std::function<void(std::span<const std::uint32_t>)>& take) const {
  const AliasTable table(distribution_.probabilities);
  const int workers = backend.workers(std::min(max_workers, thread_count()));
  if (correlated_ && !backend.devices().empty())
    note(fmt::format("records under noise per `time` are drawn on the host, so {} has no work",
                     backend.name()));
  std::vector<DeviceLease> leases;
  leases.reserve(workers);
  for (int worker = 0; worker < workers; ++worker) leases.emplace_back(backend.source(), worker);
  const auto runs = static_cast<std::uint64_t>(runs_);
  std::vector<std::uint32_t> records(workers * records_per_worker);
  Activity::current()->begin_progress(static_cast<double>(runs), "runs");
  for (std::uint64_t first = 0; first < runs; first += records.size()) {
    const std::uint64_t count = std::min<std::uint64_t>(records.size(), runs - first);
    const std::uint64_t whole_groups =
        (count + kernels::group_runs - 1) / kernels::group_runs * kernels::group_runs;
    parallel_for((count + records_per_worker - 1) / records_per_worker, [&](std::size_t worker) {
      const std::uint64_t start = worker * records_per_worker;
      if (correlated_) {
        return correlated_->draw(
            first + start,
            std::span(records).subspan(start, std::min(records_per_worker, count - start)));
      }
      const auto own =
          std::span(records).subspan(start, std::min(records_per_worker, whole_groups - start));
      leases[worker].use([&](kernels::Device& device, bool fresh) {
        if (fresh) device.load_patterns(table.plan(stream_));
        device.draw_patterns(first + start, own);
        if (fresh && device.gpu()) check_records(device, table.plan(stream_), first + start, own);
      });
    });
    take(std::span(records).first(count));
    Activity::current()->advance(static_cast<double>(count));
  }
}

std::vector<std::uint64_t> PatternSampler::histogram(const Backend& backend, Method method) const {
  std::vector<std::uint64_t> counts(distribution_.probabilities.size());
  if (method == Method::table) {
    draw(backend, [&](std::span<const std::uint32_t> records) {
      for (const std::uint32_t record : records) ++counts[record];
    });
    return counts;
  }
  PhiloxEngine engine(stream_, ~std::uint64_t{0});
  MultinomialSampler(runs_, distribution_.probabilities).draw_cumulative(engine, counts.data(), 1);
  counts.back() = runs_;
  for (std::size_t i = counts.size() - 1; i > 0; --i) counts[i] -= counts[i - 1];
  return counts;
}

}  // namespace ptm
