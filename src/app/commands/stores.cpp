#include <fmt/format.h>

#include <algorithm>

#include "app/commands/metadata.hpp"
#include "app/commands/run_table.hpp"
#include "engine/store/store.hpp"
#include "ptm/error.hpp"
#include "ptm/store.hpp"

namespace ptm {
namespace {

constexpr std::size_t max_listed_gaps = 1000;

Results latest_of(const Store& store, const std::filesystem::path& path) {
  std::optional<Results> results = store.latest();
  if (!results)
    throw InputError(
        fmt::format("{}: the store is empty; fill it with `ptm run --store`", path.string()));
  return std::move(*results);
}

Table report_with_gaps(const Results& results) {
  Table table = table_of(results);
  Value gaps = Value::list();
  for (std::size_t i = 0; i < results.rows.size() && gaps.items().size() < max_listed_gaps; ++i) {
    if (!results.rows[i].defined()) continue;
    const std::int64_t runs = results.rows[i].runs, repetitions = results.study.repetitions;
    for (const RunSpan gap :
         results.jobs[i].ledger.gaps(repetitions, {0, Int128{runs} * repetitions})) {
      Value& entry = gaps.items().emplace_back();
      entry["row"] = i + 1;
      entry["first_repetition"] = static_cast<std::int64_t>(gap.first / runs + 1);
      entry["last_repetition"] = static_cast<std::int64_t>((gap.last - 1) / runs + 1);
    }
  }
  if (!gaps.items().empty()) {
    Value& first = gaps.items().front();
    warn(fmt::format(
        "{} of {} rows are unfinished; the first gap is in row {}, repetitions {} to {}. "
        "Merge the missing shards, or run the study with this store",
        table.meta["unfinished"].number(), table.rows.size(), first["row"].number(),
        first["first_repetition"].number(), first["last_repetition"].number()));
  }
  table.meta["gaps"] = std::move(gaps);
  return table;
}

struct MergeInput {
  std::filesystem::path path;
  Results results;
  Store::Jobs jobs;
};

MergeInput read_input(const Store& store, const std::filesystem::path& path) {
  return {path, latest_of(store, path), store.all_jobs()};
}

/// The rows of all inputs, those of the fullest first, so that the order of the inputs is nothing.
Results joined_rows(std::vector<MergeInput>& inputs) {
  const auto rank = [](const MergeInput& input) {
    const StudyRecord& study = input.results.study;
    return std::tuple(input.results.rows.size(), study.repetitions, study.definition, study.name);
  };
  std::sort(inputs.begin(), inputs.end(),
            [&](const MergeInput& a, const MergeInput& b) { return rank(a) > rank(b); });
  Results joined{inputs.front().results.study};
  std::map<std::pair<std::vector<Cell>, std::int64_t>, std::string> jobs;
  for (const MergeInput& input : inputs) {
    const StudyRecord& study = input.results.study;
    const auto refuse = [&](std::string_view difference) {
      throw InputError(fmt::format(
          "{} and {} hold different studies: {}; merge only stores of one study and one seed",
          inputs.front().path.string(), input.path.string(), difference));
    };
    if (study.seed != joined.study.seed) refuse("the seeds differ");
    if (!study.measures_as(joined.study) || study.swept != joined.study.swept)
      refuse("the protocols, orders or swept keys differ");
    joined.study.repetitions = std::max(joined.study.repetitions, study.repetitions);
    for (const RowRecord& row : input.results.rows) {
      const auto [entry, is_new] = jobs.try_emplace({row.swept, row.runs}, row.job);
      if (entry->second != row.job) refuse("a parameter, state file, level or method differs");
      if (is_new || &input == inputs.data()) joined.rows.push_back(row);
    }
  }
  return joined;
}

Store::Jobs joined_jobs(std::vector<MergeInput>& inputs) {
  Store::Jobs joined;
  for (MergeInput& input : inputs) join_jobs(joined, std::move(input.jobs));
  return joined;
}

}  // namespace

Table report(const std::filesystem::path& store, const Control& control) {
  Activity activity("report", control);
  Table table = report_with_gaps(latest_of(Store(store, Database::Access::read), store));
  describe(activity, table.meta);
  return table;
}

Table merge(const std::vector<std::filesystem::path>& stores, const std::filesystem::path& output,
            const Control& control) {
  Activity activity("merge", control);
  if (stores.empty()) throw InputError("there is nothing to merge; name at least one store");
  std::vector<MergeInput> inputs;
  inputs.reserve(stores.size() + 1);
  for (const auto& path : stores)
    inputs.push_back(read_input(Store(path, Database::Access::read), path));
  static_cast<void>(joined_rows(inputs));  // refuses before the output is created

  Store merged(output, Database::Access::write);
  if (!merged.empty()) inputs.push_back(read_input(merged, output));
  Results results = joined_rows(inputs);
  merged.begin(results, joined_jobs(inputs));
  merged.finish();
  merged.load(results);
  Table table = report_with_gaps(results);
  describe(activity, table.meta);
  return table;
}

}  // namespace ptm
