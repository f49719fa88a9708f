#include "app/commands/analysis.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

#include "app/commands/metadata.hpp"
#include "app/config/paths.hpp"
#include "app/records/record_file.hpp"
#include "base/math/normal.hpp"
#include "base/runtime/text.hpp"
#include "protocols/fixed/certification.hpp"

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
  if (options.orders.size() > 1 && options.orders.size() != files.size()) {
    throw ArgumentError(
        "order",
        fmt::format("it is given {} times for {} files; give it once, or once for each file",
                    options.orders.size(), files.size()));
  }
  for (const int order : options.orders) static_cast<void>(order_argument.checked_whole(order));
  std::map<std::filesystem::path, int> seen;
  for (const RecordFile& table : files) {
    if (table.in_memory()) continue;
    const std::filesystem::path& file = table.path;
    std::error_code ignored;
    const auto resolved = std::filesystem::canonical(file, ignored);
    if (++seen[resolved.empty() ? file : resolved] > 1) {
      throw InputError(
          fmt::format("{}: the file is named twice, and its runs would count twice; name it once",
                      file.string()));
    }
  }
}

/// Each as a name and a value.
RecordRequest::Pairs assignments(const char* argument, const std::vector<std::string>& texts,
                                 const char* example) {
  RecordRequest::Pairs pairs;
  for (const std::string_view text : texts) {
    const std::size_t equals = text.find('=');
    if (equals == std::string_view::npos || trimmed(text.substr(0, equals)).empty() ||
        trimmed(text.substr(equals + 1)).empty())
      throw ArgumentError(argument, fmt::format("write each as {}", example), std::string(text));
    pairs.emplace_back(trimmed(text.substr(0, equals)), trimmed(text.substr(equals + 1)));
  }
  return pairs;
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

Analysis::Analysis(const std::vector<RecordFile>& files, const AnalyzeOptions& options)
    : level(options.level), files_(files), options_(options) {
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
    kind_ = protocol.randomized ? RecordKind::randomized : RecordKind::fixed;
}

RecordRequest Analysis::request_for(std::size_t file) const {
  RecordRequest request{.conditions = assignments("where", options_.where, "herald=1"),
                        .kind = kind_};
  if (!options_.orders.empty()) request.order = options_.orders[file % options_.orders.size()];
  if (options_.columns.empty()) return request;
  request.columns = options_.columns[file % options_.columns.size()];
  if (std::ranges::none_of(request.columns, [](const std::string& name) {
        return name.find('=') != std::string::npos;
      }))
    return request;
  request.roles =
      assignments("columns", std::exchange(request.columns, {}), "a2=ch2, or list the roles alone");
  for (const auto& [role, name] : request.roles) {
    if (!parse_detector_name(role) &&
        std::ranges::count(std::array{"count", "circuit", "_", "-"}, lower_case(role)) == 0)
      throw ArgumentError(
          "columns", "before the = stands a detector such as a2, count, circuit, or _ for none",
          role);
    const auto same = [&column = name](const auto& other) {
      return same_name(other.second, column);
    };
    if (std::ranges::count_if(request.roles, same) > 1)
      throw ArgumentError("columns", "this column has two roles; give it one", name);
  }
  return request;
}

void Analysis::expect_named_columns() const {
  for (std::size_t list = 0; list < options_.columns.size(); ++list) {
    for (const auto& role : request_for(list).roles) {
      const auto has_it = [&](const RecordLayout& layout) {
        return std::ranges::any_of(layout.field_names, [&](const std::string& name) {
          return same_name(name, role.second);
        });
      };
      if (std::ranges::any_of(layouts_, has_it)) continue;
      throw ArgumentError("columns",
                          fmt::format("no file has that column; the first has {}",
                                      fmt::join(layouts_.front().field_names, ", ")),
                          role.second);
    }
  }
}

std::vector<std::size_t> Analysis::read(
    const std::function<PatternStream&(std::size_t)>& stream_for) {
  std::vector<std::size_t> with_runs;
  for (std::size_t file = 0; file < files_.size(); ++file) {
    const std::filesystem::path& path = files_[file].path;
    PatternStream& stream = stream_for(file);
    try {
      read_records(files_[file], request_for(file), stream);
      stream.end();
    } catch (const NoRecords&) {
      if (with_runs.empty() && file + 1 == files_.size()) throw;
      note(fmt::format("{}: there are no runs, so it is passed over", path.string()));
      continue;
    }
    with_runs.push_back(file);
    layouts_.push_back(stream.layout());
    sketches_.push_back(stream.sketch());
  }
  expect_named_columns();
  refuse_repeated_runs(sketches_);
  return with_runs;
}

void Analysis::describe_files(Table& table) const {
  Value& readings = table.meta["readings"] = Value::list();
  std::vector<std::pair<std::string, std::vector<const FileSketch*>>> alike;
  for (std::size_t i = 0; i < layouts_.size(); ++i) {
    const RecordLayout& layout = layouts_[i];
    Value& entry = readings.items().emplace_back();
    entry["file"] = layout.name;
    entry["order"] = layout.order;
    entry["histogram"] = layout.count_field.has_value();
    entry["runs"] = sketches_[i].runs;
    entry["columns"] = layout.describe_columns();
    const std::string how = fmt::format(
        "{}, {}, from {}",
        layout.circuit_field ? "randomised" : fmt::format("order {}", layout.order),
        layout.count_field ? "a histogram" : "one in each row", layout.describe_columns());
    auto same = std::ranges::find(alike, how, [](const auto& group) { return group.first; });
    if (same == alike.end()) same = alike.insert(same, {how, {}});
    same->second.push_back(&sketches_[i]);
  }
  table.summary.emplace_back("The files were read as:");
  for (const auto& [how, files] : alike) {
    std::int64_t runs = 0;
    for (const FileSketch* file : files) runs += file->runs;
    table.summary.push_back(fmt::format(
        "- {}{}: {} runs, {}", files.front()->name,
        files.size() > 1 ? fmt::format(" and {} more", files.size() - 1) : "", runs, how));
  }
  if (layouts_.size() < files_.size())
    table.summary.push_back(fmt::format("- {} without runs", files_.size() - layouts_.size()));
}

std::string add_p_value(const RowBuilder& row, double p_value, double level, bool contradicted) {
  const bool small = p_value <= level;
  row.add("p_value", p_value);
  row.add("sigmas", std::max(0.0, -normal_quantile(p_value)));
  row.add("certified", small && !contradicted);
  if (small && contradicted) {
    return fmt::format(
        "Entanglement is not certified: the p-value is {:.3g}, but the data contradict its "
        "assumptions by enough to explain that. See the warnings.",
        p_value);
  }
  return fmt::format("Entanglement is {}certified: the p-value {:.3g} is {} the level {:.3g}.",
                     small ? "" : "not ", p_value, small ? "within" : "above", level);
}

void show_detectors(Table& table, std::string_view heading, std::span<const int> circuits,
                    std::span<const CountStatistics> statistics) {
  Value& all = table.meta["detectors"] = Value::table();
  std::map<std::pair<int, int>, std::vector<std::string>> cells;
  std::vector<std::string> titles, empty_shares;
  for (std::size_t i = 0; i < circuits.size(); ++i) {
    const CountStatistics& seen = statistics[i];
    if (seen.runs() == 0) continue;
    Value& own = all[std::to_string(circuits[i])];
    const double first_runs = seen.with_first[2].runs();
    for (int side = 0; side < 2; ++side) {
      for (int port = first_runs > 0 ? 0 : 1; port < seen.order(); ++port) {
        const PortCounts& counts = seen.ports[side][port];
        const double mean = counts.sum / (port == 0 ? first_runs : seen.runs());
        Value& detector = own[fmt::format("{}{}", "ab"[side], port + 1)];
        detector["mean"] = mean;
        detector["largest"] = counts.largest;
        std::vector<std::string>& row = cells[{side, port + 1}];
        row.resize(titles.size(), "-");
        row.push_back(fmt::format("{:.4g} ({})", mean, counts.largest));
      }
    }
    own["empty_share"] = seen.faint_runs[0] / seen.runs();
    empty_shares.push_back(fmt::format("{:.4g}", seen.faint_runs[0] / seen.runs()));
    titles.push_back(fmt::format("{} {}", heading, circuits[i]));
  }
  table.summary.emplace_back(
      "Each detector's mean and largest count, and the share of runs that are empty from port 2 "
      "on:");
  const auto add_line = [&](std::string_view name, const std::vector<std::string>& texts) {
    std::string line = fmt::format("  {:<7}{:<16}", name, fmt::join(texts, ""));
    table.summary.push_back(line.erase(line.find_last_not_of(' ') + 1));
  };
  add_line("", titles);
  for (const auto& [place, row] : cells)
    add_line(fmt::format("{}{}", "ab"[place.first], place.second), row);
  add_line("empty", empty_shares);
}

void state_assumptions(Table& table, const std::vector<std::string>& assumptions) {
  table.meta["assumptions"] = list_of(assumptions);
  table.summary.emplace_back("The p-value assumes that:");
  for (const std::string& assumption : assumptions) table.summary.push_back("- " + assumption);
}

}  // namespace ptm
