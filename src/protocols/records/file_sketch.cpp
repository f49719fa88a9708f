#include "protocols/records/file_sketch.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <map>
#include <numbers>
#include <vector>

#include "ptm/error.hpp"

namespace ptm {
namespace {

/// Among this many files, any may be the parts of another. Among more, the parts must be
/// neighbours.
constexpr std::size_t most_freely_joined = 16;

using Sketches = std::vector<const FileSketch*>;

/// Minus the logarithm of the probability that other runs of the same source fill the buckets
/// alike.
double surprise_of(const FileSketch& file) {
  const auto width = [](std::int64_t count) {
    return std::log(2 * std::numbers::pi * static_cast<double>(count)) / 2;
  };
  double surprise = -width(file.runs);
  for (const std::int64_t count : file.buckets) surprise += count > 0 ? width(count) : 0;
  return surprise;
}

[[noreturn]] void refuse_twice(const FileSketch& file, std::string_view relation,
                               const Sketches& others) {
  std::vector<std::string_view> names;
  for (const FileSketch* other : others) names.push_back(other->name);
  throw InputError(
      fmt::format("{}: it {} {}, so runs would count twice; give each run once. If they really are "
                  "other runs, join these files into one",
                  file.name, relation, fmt::join(names, ", ")));
}

void refuse_copies(const Sketches& files) {
  const double chances =
      std::log(static_cast<double>(files.size()) * static_cast<double>(files.size() - 1) / 2);
  std::multimap<std::uint64_t, const FileSketch*> by_sum;
  std::map<std::uint64_t, const FileSketch*> by_window;
  for (const FileSketch* file : files) {
    for (auto [same, end] = by_sum.equal_range(file->sum); same != end; ++same) {
      const FileSketch& other = *same->second;
      // Short files of runs often have one histogram, but hardly one order too.
      const bool both_ordered = file->ordered && other.ordered;
      const bool same_order = both_ordered && file->window == other.window &&
                              static_cast<double>(file->changes) > 1 + chances;
      if (file->buckets == other.buckets &&
          (same_order || surprise_of(*file) > (both_ordered ? 12 : 2) + chances))
        refuse_twice(*file, "repeats the content of", {&other});
    }
    by_sum.emplace(file->sum, file);
    for (const std::uint64_t window : file->lowest_windows) {
      const auto [first, is_new] = by_window.emplace(window, file);
      if (!is_new) refuse_twice(*file, "shares a stretch of runs with", {first->second});
    }
  }
}

void refuse_sums(const Sketches& files) {
  constexpr double telling_surprise = 4;
  std::map<std::pair<std::uint64_t, std::int64_t>, const FileSketch*> wholes;
  for (const FileSketch* file : files) {
    if (surprise_of(*file) >
        telling_surprise + (file->ordered ? std::log(static_cast<double>(files.size())) : 0))
      wholes.emplace(std::pair(file->sum, file->runs), file);
  }
  Sketches parts;
  const auto extend = [&](const auto& self, std::size_t next, std::uint64_t sum,
                          std::int64_t runs) -> void {
    if (const auto whole = wholes.find({sum, runs}); parts.size() > 1 && whole != wholes.end())
      refuse_twice(*whole->second, "holds just the runs of", parts);
    const bool any = parts.empty() || files.size() <= most_freely_joined;
    for (std::size_t i = next; i < (any ? files.size() : std::min(next + 1, files.size())); ++i) {
      parts.push_back(files[i]);
      self(self, i + 1, sum + files[i]->sum,
           std::min(runs + files[i]->runs, std::int64_t{1} << 62));
      parts.pop_back();
    }
  };
  extend(extend, 0, 0, 0);
}

}  // namespace

void refuse_repeated_runs(std::span<const FileSketch> files) {
  std::map<int, Sketches> by_order;
  for (const FileSketch& file : files) by_order[file.order].push_back(&file);
  for (const auto& entry : by_order) {
    if (entry.second.size() < 2) continue;
    refuse_sums(entry.second);
    refuse_copies(entry.second);
  }
}

}  // namespace ptm
