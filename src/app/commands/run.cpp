#include "ptm/run.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <charconv>

#include "app/commands/metadata.hpp"
#include "app/commands/repetition_rows.hpp"
#include "app/commands/run_table.hpp"
#include "app/config/paths.hpp"
#include "app/config/points.hpp"
#include "base/runtime/text.hpp"
#include "engine/sampling/backend.hpp"
#include "engine/sampling/random.hpp"
#include "engine/scheduling/cluster_link.hpp"
#include "engine/scheduling/listing.hpp"
#include "engine/scheduling/workers.hpp"
#include "ptm/error.hpp"
#include "ptm/version.hpp"

namespace ptm {
namespace {

using namespace std::chrono_literals;

constexpr auto save_interval = 2s;
constexpr int max_shards = 1'000'000;
/// Part of every job's key. Raise it whenever a seed would give other numbers, so that stored
/// results are never continued with them.
constexpr int sampler_version = 1;

void check_shard(Shard shard) {
  if (shard.index >= 1 && shard.index <= shard.count && shard.count <= max_shards) return;
  throw InputError(fmt::format("--shard {}/{}: write I/N with I from 1 to N, and N up to {}",
                               shard.index, shard.count, max_shards));
}

bool leaves_method_open(const Value& study) {
  const Value* method = find_path(study, "sampling.method");
  return method == nullptr || (method->is_text() && lower_case(trimmed(method->text())) == "auto");
}

/// One `run` in one process.
class Campaign {
 public:
  Campaign(const Study& study, const RunOptions& options)
      : options_(options),
        cluster_(options.cluster != nullptr && options.cluster->size() > 1 ? options.cluster
                                                                           : nullptr),
        points_(study),
        orders_(points_.randomized() ? std::vector<int>() : points_.orders()),
        backend_(options.backend,
                 cluster_ != nullptr ? std::optional(cluster_->place_on_node()) : std::nullopt),
        prepared_([this](std::size_t index) { return prepare(index); }, 2 * workers() + 2) {
    const Sampling& sampling = points_.sampling();
    if (sampling.runs.empty()) {
      points_.fail("sampling.runs",
                   "`run` needs the runs of each circuit; add [sampling] with runs = 1000");
    }
    if (points_.size() * sampling.runs.size() > max_points) {
      points_.fail(
          "sampling.runs",
          fmt::format("points times runs make more than {} rows; split the study", max_points));
    }
    if (points_.randomized() && points_.orders() != Measure().orders)
      note("measure.orders changes nothing here: the randomised protocol has circuits of its own");
    if (!options.store.empty() && (study.objects().states || study.objects().apparatus)) {
      throw ArgumentError("store",
                          "it cannot tell one State or Apparatus from another; describe them by "
                          "the keys of a study, or leave the store out");
    }
    check_shard(options.shard);
    if (options.shard.count > 1 && options.store.empty()) {
      throw InputError("--shard needs --store, since shards are joined from their stores; add it");
    }
    if (options.shard.count > 1 && !sampling.seed) {
      points_.fail("sampling.seed", "all shards need the same seed; add one to the study");
    }
    results_.study = {study.name(),
                      to_json(study.tree()),
                      sampling.seed.value_or(0),
                      !sampling.seed,
                      sampling.repetitions,
                      orders_,
                      points_.empty_table().columns,
                      version};
    list_rows(false);
  }

  Table lead() {
    std::optional<Store> store;
    if (!options_.store.empty()) store.emplace(options_.store, Database::Access::write);
    if (results_.study.seed_drawn) {
      results_.study.seed =
          (store ? store->seed_to_resume() : std::nullopt).value_or(random_seed());
      note(fmt::format("the study gives no seed; sampling.seed = {} repeats this",
                       results_.study.seed));
    }
    std::string identity = name_jobs();
    if (store) {
      identity = follow_first_auto(*store).value_or(identity);
      store->load(results_);
    }
    Scheduler scheduler(results_, costs_, points_.sampling().runs.size(), options_.shard,
                        workers() * ranks(), listed_);
    if (listed_) expect_whole_repetitions(scheduler);
    const ClusterStart start{results_.study.seed, identity, listed_,
                             scheduler.device_cost() / ranks()};
    if (store) store->begin(results_);
    const auto save = [&] {
      if (store) store->save(scheduler.take_unsaved());
    };
    try {
      listed_ ? supervise_listing(scheduler, start, save) : supervise(scheduler, start, save);
    } catch (...) {
      save();
      throw;
    }
    save();

    Table table = table_of(results_);
    if (table.meta["method"].text() == name_of(Method::multinomial))
      backend_.note_if_idle(Method::multinomial);
    describe(backend_, table.meta);
    table.meta["ranks"] = ranks();
    table.meta["sampled"] = scheduler.sampled();
    describe(scheduler.effort(), table.meta);
    return table;
  }

  Table follow() {
    ClusterClient client(*cluster_);
    const ClusterStart& start = client.start();
    results_.study.seed = start.seed;
    listed_ = start.listed;
    bool same = name_jobs() == start.identity;
    if (!same) {
      // Rank 0 may have found that its store needs these.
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
    return {};
  }

  [[nodiscard]] bool leads() const { return cluster_ == nullptr || cluster_->rank() == 0; }

 private:
  [[nodiscard]] int ranks() const { return cluster_ != nullptr ? cluster_->size() : 1; }
  [[nodiscard]] int workers() const { return backend_.workers(thread_count()); }

  [[nodiscard]] Method method_for(const Experiment& experiment, std::int64_t runs,
                                  bool first_auto) const {
    const Sampling& sampling = points_.sampling();
    const Method asked = first_auto && sampling.method == Method::automatic
                             ? first_automatic_method(experiment, orders_, runs)
                             : sampling.method;
    try {
      return chosen_method(asked, experiment, orders_, runs, sampling.repetitions);
    } catch (const ArgumentError& error) {
      points_.fail("sampling.method", error.problem());
    }
  }

  /// Until `name_jobs`, a row's `job` is its point's content. `first_auto` asks for the methods
  /// that `auto` chose before there was `counts`.
  void list_rows(bool first_auto) {
    const Sampling& sampling = points_.sampling();
    results_.rows.resize(points_.size() * sampling.runs.size());
    results_.jobs.resize(results_.rows.size());
    costs_.resize(results_.rows.size());
    parallel_for(points_.size(), [&](std::size_t index) {
      std::size_t row = index * sampling.runs.size();
      if (!points_.defined(index)) {
        for (const std::int64_t runs : sampling.runs) {
          results_.rows[row] = {undefined_job, points_.swept(index), runs, five_sigma_level,
                                Method::table};
          results_.jobs[row++].ledger = Ledger(runs);
        }
        return;
      }
      const Point point = points_.at(index);
      const Experiment experiment = point.experiment(orders_);
      note_sampled_assumptions(experiment, orders_);
      for (const std::int64_t runs : sampling.runs) {
        const Method method = method_for(experiment, runs, first_auto);
        results_.rows[row] = {
            point.content.hex(), point.swept, runs,
            point.level,         method,      effective_block(point.block, experiment, runs)};
        results_.jobs[row].ledger = Ledger(runs);
        costs_[row++] = repetition_cost(method, experiment, runs);
      }
    });
  }

  /// Returns the identity of the whole study.
  std::string name_jobs() {
    std::string all = version + Estimator(orders_, 1, five_sigma_level).layout().text();
    for (RowRecord& row : results_.rows) {
      if (!row.defined()) continue;
      row.job = digest(fmt::format("{} {} {} {} {} {} {}{}", sampler_version, row.job, row.runs,
                                   results_.study.seed, name_of(row.method), row.level,
                                   fmt::join(orders_, ","),
                                   row.block > 0 ? fmt::format(" {}", row.block) : ""))
                    .hex();
      all += row.job;
    }
    return digest(all).hex();
  }

  /// If the store holds this study under the methods that `auto` first chose, the rows change to
  /// those. Returns the study's new identity then.
  std::optional<std::string> follow_first_auto(const Store& store) {
    if (points_.sampling().method != Method::automatic || store.knows_any(results_.rows) ||
        std::ranges::none_of(store.definitions(), leaves_method_open))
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

  [[nodiscard]] Prepared prepare(std::size_t index) const {
    const Point point = points_.at(index);
    const std::size_t rows = points_.sampling().runs.size();
    std::optional<Prepared> prepared;
    points_.at_point(point, [&] {
      prepared = prepared_point(point.experiment(orders_), point.content, results_.study,
                                std::span(results_.rows).subspan(index * rows, rows));
    });
    return std::move(prepared).value();
  }

  void expect_whole_repetitions(const Scheduler& scheduler) const {
    for (const auto& [row, span] : scheduler.gaps()) {
      const std::int64_t runs = results_.rows[row].runs;
      if (span.first % runs == 0 && span.last % runs == 0) continue;
      throw ArgumentError("repetitions_out",
                          "the shards share single repetitions, so none can list them; use fewer "
                          "shards, or take 16 repetitions for each");
    }
  }

  WorkerContext worker_context() {
    return {results_.study,
            results_.rows,
            points_.sampling().runs.size(),
            prepared_,
            backend_.source(),
            !backend_.devices().empty() && (!threads_capped() || workers() < thread_count()),
            listed_};
  }

  void supervise_listing(Scheduler& scheduler, const ClusterStart& start,
                         const std::function<void()>& save) {
    Value meta = points_.empty_table().meta;
    meta["command"] = "run";
    meta["version"] = version;
    meta["seed"] = results_.study.seed;
    double rows_to_come = 0;
    for (const auto& [row, span] : scheduler.gaps())
      rows_to_come += static_cast<double>(span.last - span.first) /
                      static_cast<double>(results_.rows[row].runs);
    meta["rows"] = std::round(rows_to_come);
    const RepetitionRows rows(results_, std::move(meta), *options_.repetitions);
    Listing listing(scheduler, results_, std::bind_front(&RepetitionRows::add, &rows));
    supervise(listing, start, save);
    options_.repetitions->end();
  }

  void supervise(TaskSource& source, const ClusterStart& start, const std::function<void()>& save) {
    std::optional<ClusterServer> server;
    if (cluster_ != nullptr) server.emplace(*cluster_, source, start);
    backend_.expect_work(start.cost_per_rank);
    const WorkerContext context = worker_context();
    Workers own(context, source, workers());
    auto saved = std::chrono::steady_clock::now();
    for (;;) {
      const bool own_done = own.wait_for(server ? 1ms : 50ms);
      if ((!server || server->serve()) && own_done) return;
      if (own_done) std::this_thread::sleep_for(200us);
      interruption_point();
      if (std::chrono::steady_clock::now() - saved < save_interval) continue;
      save();
      saved = std::chrono::steady_clock::now();
    }
  }

  const RunOptions& options_;
  Cluster* cluster_;
  Points points_;
  std::vector<int> orders_;  ///< as in `StudyRecord`
  Backend backend_;
  bool listed_ = options_.repetitions != nullptr;
  Results results_;
  std::vector<double> costs_;
  PreparedPoints prepared_;
};

}  // namespace

Shard Shard::parse(std::string_view text) {
  const std::vector<std::string_view> parts = split(text, '/');
  const auto read = [](std::string_view digits, int& number) {
    const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
    return error == std::errc() && end == digits.data() + digits.size();
  };
  Shard shard;
  if (parts.size() != 2 || !read(parts[0], shard.index) || !read(parts[1], shard.count)) {
    throw InputError(fmt::format("--shard {}: write I/N, such as 1/8", text));
  }
  check_shard(shard);
  return shard;
}

Table run(const Study& study, const RunOptions& options, const Control& control) {
  Activity activity("run", control);
  Campaign campaign(study, options);
  Table table = campaign.leads() ? campaign.lead() : campaign.follow();
  describe(activity, table.meta);
  return table;
}

}  // namespace ptm
