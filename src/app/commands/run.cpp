#include "ptm/run.hpp"

#include <fmt/format.h>

#include "app/commands/metadata.hpp"
#include "app/commands/repetition_rows.hpp"
#include "app/commands/run_table.hpp"
#include "app/commands/spooled.hpp"
#include "app/commands/store_options.hpp"
#include "app/config/paths.hpp"
#include "app/config/points.hpp"
#include "base/runtime/text.hpp"
#include "engine/scheduling/campaign.hpp"
#include "ptm/error.hpp"
#include "ptm/version.hpp"

namespace ptm {
namespace {

bool leaves_method_open(const Value& study) {
  const Value* method = find_path(study, "sampling.method");
  return method == nullptr || (method->is_text() && lower_case(trimmed(method->text())) == "auto");
}

void check_run(const Study& study, Points& points, const RunOptions& options) {
  const Sampling& sampling = points.sampling();
  if (sampling.runs.empty()) {
    // A mistake in the physics matters more.
    points.check(false, [](std::size_t, const Point&) {});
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
  check_store_options(study, options.store, options.shard);
  if (options.shard.count > 1 && !sampling.seed)
    points.fail("sampling.seed", "all shards need the same seed; add one to the study");
}

Campaign campaign_of(const Study& study, Points& points, const RunOptions& options) try {
  const Sampling& sampling = points.sampling();
  CampaignInput input{{study.name(), to_json(study.tree()), sampling.seed.value_or(0),
                       !sampling.seed, sampling.repetitions, points.protocol()},
                      sampling.runs,
                      sampling.method};
  input.study.swept = points.empty_table().columns;
  input.study.program_version = version;
  input.point = [&](std::size_t index) {
    return points.defined(index) ? std::optional(points.at(index, false).sampled(points.orders()))
                                 : std::nullopt;
  };
  input.points = points.size();
  input.survey = [&](const CampaignInput::Visit& visit) {
    points.check(true, [&](std::size_t index, const Point& point) {
      visit(index, point.sampled(points.orders()));
    });
  };
  input.swept = std::bind_front(&Points::swept, &points);
  input.at_point = [&](std::size_t index, const auto& work) {
    points.at_point(points.swept(index), work);
  };
  input.grid = points.grid();
  return {std::move(input), options};
} catch (const ArgumentError& error) {
  if (error.argument() != "method") throw;
  points.fail("sampling.method", error.problem());
}

SpooledTable lead_campaign(Campaign& campaign, const Points& points, RepetitionSink* sink,
                           const std::filesystem::path& folder) {
  RunTable rows(campaign.list(), folder);
  Campaign::Extras extras{[&](std::size_t row, const JobRecord& job) { rows.add(row, job); },
                          leaves_method_open};
  if (sink != nullptr) {
    extras.begin_listing = [&](double repetitions) {
      Value meta = points.empty_table().meta;
      meta["command"] = "run";
      meta["version"] = version;
      meta["seed"] = campaign.list().study.seed;
      meta["rows"] = repetitions;
      return RepetitionRows(campaign.list(), std::move(meta), *sink);
    };
  }
  campaign.lead(extras);
  rows.refuse_if_all_too_large();
  if (sink != nullptr) sink->end();
  SpooledTable table = rows.finish();
  Value& meta = table.head.meta;
  describe(campaign.backend(), meta);
  meta["ranks"] = campaign.ranks();
  meta["sampled"] = campaign.sampled();
  describe(campaign.effort(), meta);
  return table;
}

}  // namespace

SpooledTable run_spooled(const Study& study, const RunOptions& options, const Control& control,
                         const std::filesystem::path& folder) {
  Activity activity("run", control);
  Points points(study, {}, Points::Check::later);
  check_run(study, points, options);
  Campaign campaign = campaign_of(study, points, options);
  if (!campaign.leads()) campaign.follow();
  SpooledTable table = campaign.leads()
                           ? lead_campaign(campaign, points, options.repetitions, folder)
                           : SpooledTable({}, 0, {});
  describe(activity, table.head.meta);
  return table;
}

Table run(const Study& study, const RunOptions& options, const Control& control) {
  return run_spooled(study, options, control, {}).whole();
}

}  // namespace ptm
