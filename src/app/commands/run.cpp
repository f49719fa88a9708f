#include "ptm/run.hpp"

#include <fmt/format.h>

#include <charconv>

#include "app/commands/metadata.hpp"
#include "app/commands/repetition_rows.hpp"
#include "app/commands/run_table.hpp"
#include "app/config/paths.hpp"
#include "app/config/points.hpp"
#include "base/runtime/text.hpp"
#include "engine/scheduling/campaign.hpp"
#include "ptm/error.hpp"
#include "ptm/version.hpp"

namespace ptm {
namespace {

constexpr int max_shards = 1'000'000;

void check_shard(Shard shard) {
  if (shard.index >= 1 && shard.index <= shard.count && shard.count <= max_shards) return;
  throw InputError(fmt::format("--shard {}/{}: write I/N with I from 1 to N, and N up to {}",
                               shard.index, shard.count, max_shards));
}

bool leaves_method_open(const Value& study) {
  const Value* method = find_path(study, "sampling.method");
  return method == nullptr || (method->is_text() && lower_case(trimmed(method->text())) == "auto");
}

void check_run(const Study& study, const Points& points, const RunOptions& options) {
  const Sampling& sampling = points.sampling();
  if (sampling.runs.empty()) {
    points.fail("sampling.runs",
                "`run` needs the runs of each circuit; add [sampling] with runs = 1000");
  }
  if (points.size() * sampling.runs.size() > max_points) {
    points.fail(
        "sampling.runs",
        fmt::format("points times runs make more than {} rows; split the study", max_points));
  }
  if (points.protocol()->orders != points.orders() && points.orders() != Measure().orders) {
    note(fmt::format("measure.orders changes nothing here: the {} protocol has circuits of its own",
                     points.protocol()->kind.adjective));
  }
  if (!options.store.empty() && (study.objects().states || study.objects().apparatus)) {
    throw ArgumentError("store",
                        "it cannot tell one State or Apparatus from another; describe them by the "
                        "keys of a study, or leave the store out");
  }
  check_shard(options.shard);
  if (options.shard.count > 1 && options.store.empty())
    throw InputError("--shard needs --store, since shards are joined from their stores; add it");
  if (options.shard.count > 1 && !sampling.seed)
    points.fail("sampling.seed", "all shards need the same seed; add one to the study");
}

Campaign campaign_of(const Study& study, const Points& points, const RunOptions& options) try {
  const Sampling& sampling = points.sampling();
  return {{{study.name(), to_json(study.tree()), sampling.seed.value_or(0), !sampling.seed,
            sampling.repetitions, points.protocol(), points.empty_table().columns, version},
           sampling.runs,
           sampling.method,
           [&](std::size_t index) {
             return points.defined(index) ? std::optional(points.at(index).sampled(points.orders()))
                                          : std::nullopt;
           },
           points.size(),
           std::bind_front(&Points::swept, &points),
           [&](std::size_t index, const auto& work) { points.at_point(points.swept(index), work); },
           points.grid()},
          options};
} catch (const ArgumentError& error) {
  if (error.argument() != "method") throw;
  points.fail("sampling.method", error.problem());
}

Table lead_campaign(Campaign& campaign, const Points& points, RepetitionSink* sink) {
  Campaign::Extras extras{leaves_method_open};
  if (sink != nullptr) {
    extras.begin_listing = [&](double repetitions) {
      Value meta = points.empty_table().meta;
      meta["command"] = "run";
      meta["version"] = version;
      meta["seed"] = campaign.results().study.seed;
      meta["rows"] = repetitions;
      return RepetitionRows(campaign.results(), std::move(meta), *sink);
    };
  }
  campaign.lead(extras);
  if (sink != nullptr) sink->end();
  Table table = table_of(campaign.results());
  describe(campaign.backend(), table.meta);
  table.meta["ranks"] = campaign.ranks();
  table.meta["sampled"] = campaign.sampled();
  describe(campaign.effort(), table.meta);
  return table;
}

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
  const Points points(study);
  check_run(study, points, options);
  Campaign campaign = campaign_of(study, points, options);
  if (!campaign.leads()) campaign.follow();
  Table table = campaign.leads() ? lead_campaign(campaign, points, options.repetitions) : Table();
  describe(activity, table.meta);
  return table;
}

}  // namespace ptm
