#include "commands/analysis.hpp"

#include <fmt/core.h>

#include <map>

#include "commands/metadata.hpp"
#include "config/paths.hpp"
#include "io/record_file.hpp"
#include "math/normal.hpp"
#include "stats/certification.hpp"

namespace ptm {
namespace {

void check_analysis(const std::vector<RecordFile>& files, const AnalyzeOptions& options) {
  if (files.empty())
    throw InputError(
        "there is nothing to analyze; name a file of records, or - for standard input");
  static_cast<void>(level_argument.checked(options.level));
  if (options.columns.size() > 1 && options.columns.size() != files.size()) {
    throw InputError(
        fmt::format("--columns is given {} times for {} files; give it once, or once for each file",
                    options.columns.size(), files.size()));
  }
  std::map<std::filesystem::path, int> seen;
  for (const auto& [file, content] : files) {
    if (content) continue;
    std::error_code ignored;
    const auto resolved = std::filesystem::canonical(file, ignored);
    if (++seen[resolved.empty() ? file : resolved] > 1) {
      throw InputError(
          fmt::format("{}: the file is named twice, and its runs would count twice; name it once",
                      file.string()));
    }
  }
}

/// The study with what the options add to it. They must not contradict it.
Study completed_study(Study study, std::optional<bool> randomized,
                      std::optional<double> triple_share) {
  const Value* protocol = find_path(study.tree(), "measure.protocol");
  const Value* share = find_path(study.tree(), "measure.triple_share");
  if (randomized && protocol != nullptr && protocol->is_text() &&
      names_randomized(protocol->text()) == !*randomized)
    throw ArgumentError("protocol",
                        "the study's measure.protocol is the other one; remove one of them");
  if (triple_share && share != nullptr && share->is_number() && share->number() != *triple_share)
    throw ArgumentError("triple_share",
                        "the study's measure.triple_share is another; remove one of them");
  const bool sets_protocol = randomized == true && protocol == nullptr;
  if (triple_share && share == nullptr) study.set("measure.triple_share", *triple_share);
  if (sets_protocol) study.set("measure.protocol", Value("randomized"));
  return study;
}

}  // namespace

Analysis::Analysis(const std::vector<RecordFile>& given, const AnalyzeOptions& asked)
    : files(given), options(asked), level(asked.level) {
  check_analysis(files, options);
  const std::optional<bool> randomized = names_randomized(options.protocol);
  if (!randomized && !options.protocol.empty())
    throw ArgumentError("protocol", "use `fixed` or `randomized`", options.protocol);
  protocol = checked_protocol(
      {randomized.value_or(false), options.triple_share.value_or(protocol.triple_share)});
  if (options.study) {
    const Points& all =
        points.emplace(completed_study(*options.study, randomized, options.triple_share),
                       std::initializer_list<int>{2, 3});
    if (all.size() > 1)
      all.fail("sweep",
               "records come from one point; fix each swept key, as with --set loss.tau=0.75");
    const Point point = all.at(0);
    protocol = point.protocol;
    if (level == five_sigma_level) level = point.level;
    if (!protocol.randomized && (protocol.calibration.error > 0 ||
                                 !point.experiment(std::array{2, 3}).meets_assumptions(3))) {
      all.fail("measure.protocol",
               "the fixed protocol's p-value holds only for identical copies behind an exact "
               "apparatus, and this study departs from that. "
               "The randomised protocol allows for it; without --study, the fixed p-value is given "
               "on trust");
    }
  }
  if (options.triple_share && !protocol.randomized)
    throw ArgumentError("triple_share",
                        "it belongs to the randomised protocol; choose that, or leave it out");
  if (randomized || protocol.randomized)
    kind = protocol.randomized ? RecordKind::randomized : RecordKind::fixed;
}

void Analysis::read(std::size_t file, RecordSink& sink) const {
  const auto& [path, content] = files[file];
  read_records(content ? InputFile(path.string(), *content) : InputFile(path),
               options.columns.empty() ? std::vector<std::string>()
                                       : options.columns[file % options.columns.size()],
               sink);
}

std::string add_p_value(const RowBuilder& row, double p_value, double level) {
  const bool certified = p_value <= level;
  row.add("p_value", p_value);
  row.add("sigmas", std::max(0.0, -normal_quantile(p_value)));
  row.add("certified", certified);
  return fmt::format("Entanglement is {}certified: the p-value {:.3g} is {} the level {:.3g}.",
                     certified ? "" : "not ", p_value, certified ? "within" : "above", level);
}

void state_assumptions(Table& table, const std::vector<std::string>& assumptions) {
  table.meta["assumptions"] = list_of(assumptions);
  table.summary.emplace_back("The p-value assumes that:");
  for (const std::string& assumption : assumptions) table.summary.push_back("- " + assumption);
}

}  // namespace ptm
