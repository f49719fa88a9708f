#include "engine/scheduling/campaign.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <future>

#include "base/runtime/activity.hpp"
#include "engine/sampling/random.hpp"
#include "engine/scheduling/workers.hpp"
#include "ptm/error.hpp"
#include "ptm/version.hpp"

namespace ptm {
namespace {

using namespace std::chrono_literals;

constexpr auto save_interval = 2s;
/// Part of every job's key. Raise it whenever a seed would give other numbers, so that stored
/// results are never continued with them.
constexpr int sampler_version = 1;

}  // namespace

Campaign::Campaign(CampaignInput input, const RunOptions& options)
    : input_(std::move(input)),
      options_(options),
      cluster_(options.cluster != nullptr && options.cluster->size() > 1 ? options.cluster
                                                                         : nullptr),
      backend_(options.backend,
               cluster_ != nullptr ? std::optional(cluster_->place_on_node()) : std::nullopt),
      results_{input_.study},
      prepared_([this](std::size_t index) { return prepare(index); }, 2 * workers() + 2) {
  list_rows(false);
}

void Campaign::lead(const Extras& extras) {
  std::optional<Store> store;
  if (!options_.store.empty()) store.emplace(options_.store, Database::Access::write);
  if (results_.study.seed_drawn) {
    results_.study.seed = (store ? store->seed_to_resume() : std::nullopt).value_or(random_seed());
    note(fmt::format("the study gives no seed; sampling.seed = {} repeats this",
                     results_.study.seed));
  }
  std::string identity = name_jobs();
  if (store) {
    identity = follow_first_auto(*store, extras).value_or(identity);
    store->load(results_);
  }
  listed_ = extras.begin_listing != nullptr;
  Scheduler scheduler(results_, costs_, input_.runs.size(), options_.shard, workers() * ranks(),
                      listed_);
  const double to_list = listed_ ? repetitions_to_list(scheduler) : 0;
  const ClusterStart start{results_.study.seed, identity, listed_,
                           scheduler.device_cost() / ranks()};
  if (store) store->begin(results_);
  const auto save = [&] {
    if (store) store->save(scheduler.take_unsaved());
  };
  try {
    std::optional<Listing> listing;
    if (listed_) listing.emplace(scheduler, results_, extras.begin_listing(to_list));
    supervise(listing ? static_cast<TaskSource&>(*listing) : scheduler, start, save);
  } catch (...) {
    save();
    throw;
  }
  save();
  if (store) store->finish();
  if (std::ranges::all_of(results_.rows, [](const RowRecord& row) {
        return !row.defined() || row.method == Method::multinomial;
      }))
    backend_.note_if_idle(Method::multinomial);
  sampled_ = scheduler.sampled();
  effort_ = scheduler.effort();
}

void Campaign::follow() {
  ClusterClient client(*cluster_);
  const ClusterStart& start = client.start();
  results_.study.seed = start.seed;
  listed_ = start.listed;
  bool same = name_jobs() == start.identity;
  if (!same) {
    // Rank 0 may have found that its store needs the methods of format 1.
    list_rows(true);
    same = name_jobs() == start.identity;
  }
  if (!same) {
    throw InputError(
        fmt::format("rank {} reads another study than rank 0; give every machine the same "
                    "files and the same ptm",
                    cluster_->rank()));
  }
  backend_.expect_work(start.cost_per_rank);
  work_through(worker_context(), client, workers());
  client.leave(Activity::current()->notes());
}

/// Until `name_jobs`, a row's `job` is its point's content. With `first_auto`, `auto` stands for
/// `first_automatic_method`.
void Campaign::list_rows(bool first_auto) {
  results_.rows.resize(input_.points * input_.runs.size());
  results_.jobs.resize(results_.rows.size());
  costs_.resize(results_.rows.size());
  parallel_for(input_.points, [&](std::size_t index) {
    const std::optional<SampledPoint> point = input_.point(index);
    if (point) point->protocol->note_limits(point->experiment);
    for (std::size_t i = 0, row = index * input_.runs.size(); i < input_.runs.size(); ++i, ++row) {
      const std::int64_t runs = input_.runs[i];
      results_.jobs[row].ledger = Ledger(runs);
      RowRecord& record = results_.rows[row] = {undefined_job, input_.swept(index), runs,
                                                five_sigma_level, Method::table};
      if (!point) continue;
      const Experiment& experiment = point->experiment;
      const ProtocolModel& protocol = *point->protocol;
      const Method asked = first_auto && input_.method == Method::automatic
                               ? first_automatic_method(experiment, protocol, runs)
                               : input_.method;
      record.job = point->content.hex();
      record.level = point->level;
      record.method = chosen_method(asked, experiment, protocol, runs, results_.study.repetitions);
      record.block = effective_block(point->block, experiment, protocol, runs);
      costs_[row] = repetition_cost(record.method, experiment, protocol, runs);
    }
  });
}

/// Returns the identity of the whole study.
std::string Campaign::name_jobs() {
  const ProtocolModel& protocol = *results_.study.protocol;
  std::string all = version + protocol.layout().text();
  for (RowRecord& row : results_.rows) {
    if (!row.defined()) continue;
    row.job = digest(fmt::format("{} {} {} {} {} {} {}{}", sampler_version, row.job, row.runs,
                                 results_.study.seed, name_of(row.method), row.level,
                                 fmt::join(protocol.orders, ","),
                                 row.block > 0 ? fmt::format(" {}", row.block) : ""))
                  .hex();
    all += row.job;
  }
  return digest(all).hex();
}

/// If the store holds this study under the methods of `first_automatic_method`, the rows change to
/// those. Returns the study's new identity then.
std::optional<std::string> Campaign::follow_first_auto(const Store& store, const Extras& extras) {
  if (input_.method != Method::automatic || store.knows_any(results_.rows) ||
      std::ranges::none_of(store.definitions(), extras.leaves_method_open))
    return {};
  list_rows(true);
  std::string identity = name_jobs();
  if (store.knows_any(results_.rows)) {
    note("the store was begun before `auto` chose `counts`, and goes on with its own method");
    return identity;
  }
  list_rows(false);
  name_jobs();
  return {};
}

Prepared Campaign::prepare(std::size_t index) const {
  const auto rows =
      std::span(results_.rows).subspan(index * input_.runs.size(), input_.runs.size());
  std::optional<Prepared> prepared;
  input_.at_point(index, [&] {
    prepared.emplace(input_.point(index).value(), rows, results_.study.repetitions, &fits_, index);
  });
  return std::move(prepared).value();
}

double Campaign::repetitions_to_list(const Scheduler& scheduler) const {
  Int128 repetitions = 0;
  for (const auto& [row, span] : scheduler.gaps()) {
    const std::int64_t runs = results_.rows[row].runs;
    repetitions += (span.last - span.first) / runs;
    if (span.first % runs == 0 && span.last % runs == 0) continue;
    throw ArgumentError("repetitions_out",
                        "the shards share single repetitions, so none can list them; use fewer "
                        "shards, or take 16 repetitions for each");
  }
  return static_cast<double>(repetitions);
}

WorkerContext Campaign::worker_context() {
  return {results_.study,
          results_.rows,
          input_.runs.size(),
          prepared_,
          backend_.source(),
          !backend_.devices().empty() && (!threads_capped() || workers() < thread_count()),
          listed_};
}

void Campaign::supervise(TaskSource& source, const ClusterStart& start,
                         const std::function<void()>& save) {
  std::optional<ClusterServer> server;
  if (cluster_ != nullptr) server.emplace(*cluster_, source, start);
  backend_.expect_work(start.cost_per_rank);
  const WorkerContext context = worker_context();
  // A save has a thread of its own, so that no rank waits for it. The store keeps what a failed one
  // was given, so the last need not be asked how it went.
  std::future<void> saving;
  Workers own(context, source, workers());
  auto saved = std::chrono::steady_clock::now();
  for (;;) {
    const bool own_done = own.wait_for(server ? 1ms : 50ms);
    if ((!server || server->serve()) && own_done) return;
    if (own_done) std::this_thread::sleep_for(200us);
    interruption_point();
    const auto now = std::chrono::steady_clock::now();
    if (saving.valid() && saving.wait_for(0s) == std::future_status::ready) {
      saving.get();
      saved = now;
    }
    if (saving.valid() || options_.store.empty() || now - saved < save_interval) continue;
    start_threads([&] {
      saving = std::async(std::launch::async, [&save, activity = Activity::current()] {
        const Activity::Scope scope(activity);
        save();
      });
    });
  }
}

}  // namespace ptm
