#include "protocols/records/histogram_parts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "ptm/error.hpp"

namespace ptm {

void HistogramParts::add(const FileSketch& file, std::uint64_t identity, std::uint64_t hash,
                         std::int64_t runs) {
  constexpr std::size_t watched_patterns = 4096, most_parts = 256;
  const std::int64_t step = runs - std::exchange(open_.runs, runs);
  if (std::exchange(open_.identity, identity) == identity) {
    ++open_.steps;
    open_.rises += step > 0 ? 1 : 0;
    open_.falls += step < 0 ? 1 : 0;
    open_.growth += static_cast<double>(step);
  }
  ++open_.rows;
  if (open_.full) return;
  std::vector<FileSketch>& parts = open_.parts;
  const auto known = open_.last_parts.find(identity);
  if (parts.empty() || (known != open_.last_parts.end() && known->second == parts.size())) {
    // The last files keep a few parts too.
    open_.full = parts.size() >= std::clamp<std::size_t>(room_, 2, most_parts);
    if (open_.full) return;
    parts.push_back({.name = fmt::format("table {} in {}", parts.size() + 1, file.name),
                     .order = file.order,
                     .is_part = true});
  }
  if (known != open_.last_parts.end() || open_.last_parts.size() < watched_patterns)
    open_.last_parts[identity] = parts.size();
  parts.back().add(hash, runs);
}

void HistogramParts::end(FileSketch& file) {
  constexpr double telling_rises = 10, telling_runs = 50;
  Open own = std::exchange(open_, {});
  const double runs = static_cast<double>(file.runs), patterns = own.rows - own.steps;
  // Separate intervals that were sorted by their counts rise too, but by less than their mean.
  if (own.falls == 0 && own.rises >= telling_rises && runs > telling_runs * own.rows &&
      patterns > 1 && own.growth / patterns > runs / own.rows) {
    throw InputError(fmt::format(
        "{}: the counts of each pattern grow from row to row, as running totals do, so runs would "
        "count many times; give only the last total of each pattern",
        file.name));
  }
  if (own.parts.size() < 2) return;
  room_ -= std::min(room_, own.parts.size());
  file.parts = std::move(own.parts);
}

}  // namespace ptm
