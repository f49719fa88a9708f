#include "ptm/distribution.hpp"

#include <fmt/format.h>

#include "app/commands/metadata.hpp"
#include "app/commands/pattern_rows.hpp"
#include "ptm/to_table.hpp"

namespace ptm {
namespace {

Table with_pattern_columns(Table table, const OutputDistribution& kind) {
  add_detector_columns(table, kind);
  table.columns.emplace_back("probability");
  table.meta["truncation"] = 0.0;
  return table;
}

void add_patterns(Table& table, const std::vector<Cell>& lead, const OutputDistribution& patterns) {
  const std::size_t first = table.rows.size(), count = patterns.probabilities.size();
  check_pattern_cells(static_cast<double>(first + count), table.columns.size());
  table.rows.resize(first + count);
  for (std::size_t i = 0; i < count; ++i)
    (table.rows[first + i] = pattern_row(lead, patterns, i))
        .emplace_back(patterns.probabilities[i]);
  const double truncation = std::max(table.meta["truncation"].number(), patterns.truncation);
  table.meta["truncation"] = truncation;
  table.summary = {fmt::format("{} patterns; the probability left out is {:.2g}.",
                               table.rows.size(), truncation)};
}

}  // namespace

Table to_table(const OutputDistribution& distribution) {
  Table table = with_pattern_columns({}, distribution);
  add_patterns(table, {}, distribution);
  table.meta["notes"] = list_of(distribution.notes);
  return table;
}

Table distribution(const Study& study, int order, const Control& control) {
  return distribution_at(study, order, Ports::from_second, control);
}

Table distribution_at(const Study& study, int order, Ports ports, const Control& control) {
  Activity activity("distribution", control);
  const Points points = points_for_patterns(study, order);
  OutputDistribution layout = points.protocol()->pattern_layout(order, ports);
  layout.protocol = points.protocol()->kind.name;
  Table table = with_pattern_columns(points.empty_table(), layout);
  activity.begin_progress(static_cast<double>(points.size()), "points");
  // One point at a time: each may take much of the memory, and has threads of its own.
  for (std::size_t index = 0; index < points.size(); ++index) {
    if (!points.defined(index)) {
      table.rows.emplace_back(points.swept(index)).resize(table.columns.size());
      activity.advance(1);
      continue;
    }
    const Point point = points.at(index);
    points.at_point(point.swept, [&] {
      add_patterns(table, point.swept,
                   protocol_distribution(point.copies, point.apparatus, point.protocol, order,
                                         ports, point.tolerance));
    });
    activity.advance(1);
  }
  describe(activity, table.meta);
  return table;
}

}  // namespace ptm
