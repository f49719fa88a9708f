#include "protocols/records/file_sketch.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>
#include <map>
#include <numbers>
#include <unordered_map>
#include <vector>

#include "base/runtime/activity.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// Among this many files, any may be the parts of another. Among more, the parts must be
/// neighbours, and only the largest files are compared with more neighbours than this.
constexpr std::size_t most_freely_joined = 16, largest_wholes = 64;
/// Tables with equal counts are refused from this surprise on, unless they are whole histograms.
constexpr double rare_surprise = 12;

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
  if (names.size() > most_freely_joined) {
    names.erase(names.begin() + 2, names.end() - 1);
    names[1] = "...";
  }
  throw InputError(fmt::format("{}: it {} {}, so runs would count twice; give each run once",
                               file.name, relation, fmt::join(names, ", ")));
}

void refuse_copies(const Sketches& files) {
  if (files.size() < 2) return;
  const double chances =
      std::log(static_cast<double>(files.size()) * static_cast<double>(files.size() - 1) / 2);
  std::map<std::pair<std::uint64_t, std::int64_t>, const FileSketch*> by_sum, by_window;
  for (const FileSketch* file : files) {
    const FileSketch* other = by_sum.try_emplace({file->sum, file->runs}, file).first->second;
    // Short files of runs often have one histogram, but hardly one order too.
    const bool often_alike = (file->ordered && other->ordered) || file->is_part || other->is_part;
    if (other != file && file->buckets == other->buckets &&
        surprise_of(*file) > (often_alike ? rare_surprise : 2) + chances)
      refuse_twice(*file, "repeats the content of", {other});
    if (static_cast<double>(file->changes) <= 1 + chances) continue;
    other = by_window.try_emplace({file->window, file->runs}, file).first->second;
    if (other != file && file->buckets == other->buckets)
      refuse_twice(*file, "repeats the content of", {other});
  }
}

void refuse_shared_stretches(const Sketches& files) {
  std::vector<std::pair<std::uint64_t, const FileSketch*>> windows;
  for (const FileSketch* file : files) {
    for (const std::uint64_t window : file->lowest_windows) windows.emplace_back(window, file);
  }
  std::ranges::sort(windows);
  for (std::size_t i = 1; i < windows.size(); ++i) {
    if (windows[i].first == windows[i - 1].first)
      refuse_twice(*windows[i].second, "shares a stretch of runs with", {windows[i - 1].second});
  }
}

/// Looks for neighbours that add up to `whole`, however many they are.
void refuse_long_sum(const Sketches& files, const FileSketch& whole) {
  std::uint64_t sum = 0;
  std::int64_t runs = 0;
  for (auto first = files.begin(), last = first; last != files.end(); ++last) {
    sum += (*last)->sum;
    for (runs += (*last)->runs; runs > whole.runs; ++first) {
      sum -= (*first)->sum;
      runs -= (*first)->runs;
    }
    if (first < last && sum == whole.sum && runs == whole.runs)
      refuse_twice(whole, "holds just the runs of", {first, last + 1});
  }
}

void refuse_sums(const Sketches& files) {
  if (files.size() < 3) return;
  constexpr double telling_surprise = 4;
  const double chances = std::log(static_cast<double>(files.size()));
  Sketches largest;
  std::unordered_map<std::uint64_t, const FileSketch*> wholes;
  for (const FileSketch* file : files) {
    if (surprise_of(*file) <= (file->is_part   ? rare_surprise + chances
                               : file->ordered ? telling_surprise + chances
                                               : telling_surprise))
      continue;
    wholes.emplace(file->sum, file);
    largest.push_back(file);
  }
  if (largest.empty()) return;
  std::ranges::stable_sort(largest, std::greater(), &FileSketch::runs);
  Sketches parts;
  const auto extend = [&](const auto& self, std::size_t next, std::uint64_t sum,
                          std::int64_t runs) -> void {
    if (runs > largest.front()->runs || parts.size() > most_freely_joined) return;
    if (const auto whole = wholes.find(sum);
        parts.size() > 1 && whole != wholes.end() && whole->second->runs == runs)
      refuse_twice(*whole->second, "holds just the runs of", parts);
    const bool any = parts.empty() || files.size() <= most_freely_joined;
    for (std::size_t i = next; i < (any ? files.size() : std::min(next + 1, files.size())); ++i) {
      parts.push_back(files[i]);
      self(self, i + 1, sum + files[i]->sum, runs + files[i]->runs);
      parts.pop_back();
    }
  };
  extend(extend, 0, 0, 0);
  largest.resize(std::min(largest.size(), largest_wholes));
  for (const FileSketch* whole : largest) refuse_long_sum(files, *whole);
}

/// Pearson's chi-square between tables. Runs that they share make it too small.
struct Likeness {
  double chi_square = 0, freedoms = 0;

  [[nodiscard]] double lower_tail() const {
    return chi_square < freedoms ? boost::math::gamma_p(freedoms / 2, chi_square / 2) : 1;
  }
};

Likeness likeness_of(const FileSketch& first, const FileSketch& second, int circuits) {
  constexpr double least_variance = 2, rounding_variance = 1.0 / 12;
  const double share =
      static_cast<double>(first.runs) / static_cast<double>(first.runs + second.runs);
  Likeness found{0, -static_cast<double>(circuits)};
  for (std::size_t i = 0; i < first.buckets.size(); ++i) {
    const auto both = static_cast<double>(first.buckets[i] + second.buckets[i]);
    const double variance = both * share * (1 - share),
                 excess = static_cast<double>(first.buckets[i]) - both * share;
    if (variance < least_variance) continue;
    found = {found.chi_square + (excess * excess + rounding_variance) / variance,
             found.freedoms + 1};
  }
  return found.freedoms >= 2 ? found : Likeness();
}

bool could_contain(const FileSketch& whole, const FileSketch& part) {
  return whole.runs > part.runs &&
         std::ranges::equal(whole.buckets, part.buckets, std::greater_equal());
}

/// Compares each table with the next, pair by pair and in two sums of pairs that share no table.
void refuse_overlaps(const Sketches& tables, int circuits, double level) {
  std::array<Likeness, 2> sums;
  double least = 1;
  std::size_t closest = 1;
  for (std::size_t i = 1; i < tables.size(); ++i) {
    const Likeness own = likeness_of(*tables[i - 1], *tables[i], circuits);
    sums[i % 2] = {sums[i % 2].chi_square + own.chi_square, sums[i % 2].freedoms + own.freedoms};
    if (const double tail = own.lower_tail(); tail < least)
      std::tie(least, closest) = std::pair(tail, i);
  }
  if (std::min({least * static_cast<double>(tables.size() - 1), sums[0].lower_tail(),
                sums[1].lower_tail()}) >= level)
    return;
  throw InputError(fmt::format(
      "{}: its counts are more like those of {} than separate runs would be, so runs would count "
      "twice. Of running totals, give only the last; else give tables that do not overlap",
      tables[closest]->name, tables[closest - 1]->name));
}

void refuse_running_totals(Sketches tables, int circuits) {
  constexpr double level = 5e-6, level_if_nested = 1e-4;
  refuse_overlaps(tables, circuits, level);
  std::ranges::stable_sort(tables, {}, &FileSketch::runs);
  const bool nested = std::ranges::adjacent_find(tables, [](const auto* part, const auto* whole) {
                        return !could_contain(*whole, *part);
                      }) == tables.end();
  refuse_overlaps(tables, circuits, nested ? level_if_nested : level);
  if (nested && !tables.back()->ordered) {
    note(
        fmt::format("{} is added to smaller tables that it could contain; if these are running "
                    "totals, give only the last",
                    tables.back()->name));
  }
}

}  // namespace

void refuse_repeated_runs(std::span<const FileSketch> files, int circuits) {
  std::map<int, Sketches> by_order;
  for (const FileSketch& file : files) by_order[file.order].push_back(&file);
  for (const auto& [order, own] : by_order) {
    refuse_sums(own);
    refuse_copies(own);
    refuse_shared_stretches(own);
    Sketches tables;
    for (const FileSketch* file : own) {
      if (file->parts.empty()) tables.push_back(file);
      for (const FileSketch& part : file->parts) tables.push_back(&part);
    }
    if (tables.size() > own.size()) {
      refuse_copies(tables);
      refuse_sums(tables);
    }
    if (tables.size() > 1) refuse_running_totals(tables, circuits);
  }
}

}  // namespace ptm
