#include "config/sweep.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace ptm {
namespace {

/// Rounds to 15 digits, so that 0.1 + 0.2 prints as 0.3 and a finer grid repeats a coarser one's
/// points exactly.
double tidied(double number, double scale) {
  if (std::abs(number) < 1e-15 * scale) return 0;
  const std::string digits = fmt::format("{:.14e}", number);
  double rounded = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), rounded);
  return rounded;
}

enum class Scale { linear, log };

struct Steps {
  double from = 0, to = 0;
  std::int64_t steps = 0;
  Scale scale = Scale::linear;
};

const Keys<Steps>& steps_keys() {
  static constexpr std::array<std::string_view, 2> scales{"linear", "log"};
  static const Keys<Steps> keys{
      key({"from"}, &Steps::from, Need::required, "The first value, if they are not listed"),
      key({"to"}, &Steps::to, Need::required, "The last value"),
      key({"steps", {1, max_points}}, &Steps::steps, Need::required, "The number of values"),
      key("scale", scales, &Steps::scale, "Whether their differences or their ratios are equal")};
  return keys;
}

std::vector<Value> read_steps(const Section& range, int line) {
  const auto [from, to, steps, spacing] = steps_keys().read(range);
  const bool logarithmic = spacing == Scale::log;
  if (logarithmic && (from <= 0 || to <= 0)) {
    range.fail("scale", "a log scale needs positive ends; change `from` and `to`");
  }
  if (steps == 1 && from != to) {
    range.fail("steps", "one step cannot reach both ends; use at least 2");
  }
  std::vector<Value> values;
  for (std::int64_t step = 0; step < steps; ++step) {
    const long double share = steps > 1 ? static_cast<long double>(step) / (steps - 1) : 0;
    const auto between = static_cast<double>(
        logarithmic ? from * std::pow(static_cast<long double>(to) / from, share)
                    : from * (1 - share) + to * share);
    const double scale = logarithmic ? 0 : std::max(std::abs(from), std::abs(to));
    values.emplace_back(step == 0 ? from : step == steps - 1 ? to : tidied(between, scale));
    values.back().set_line(line);
  }
  return values;
}

void collect_axes(const Section& table, const std::string& prefix, std::vector<SweepAxis>& axes) {
  for (const std::string& key : table.own_keys()) {
    const std::string path = prefix + key;
    const Value& entry = table.value(key);
    const bool is_range = entry.find("from") != nullptr || entry.find("to") != nullptr ||
                          entry.find("steps") != nullptr;
    if (entry.is_table() && !is_range && !entry.keys().empty()) {
      collect_axes(table.table(key), path + '.', axes);
      continue;
    }
    if ((path.starts_with("sampling") && path != "sampling.block") || path.starts_with("sweep") ||
        path == "measure.orders" || path == "measure.protocol") {
      table.fail(key,
                 "this cannot be swept; give it in its own table, where sampling.runs and "
                 "measure.orders take a list");
    }
    if (!is_range && (!entry.is_list() || entry.items().empty())) {
      table.fail(key,
                 "the sweep has no list of values; write [0.9, 0.6] or "
                 "{ from = 0.5, to = 1.0, steps = 51 }");
    }
    axes.push_back({path, is_range ? read_steps(table.table(key), entry.line()) : entry.items()});
  }
}

}  // namespace

std::vector<SweepAxis> read_sweep(const Section& sweep) {
  std::vector<SweepAxis> axes;
  collect_axes(sweep, "", axes);
  std::stable_sort(axes.begin(), axes.end(), [](const SweepAxis& left, const SweepAxis& right) {
    return left.values.front().line() < right.values.front().line();
  });
  double points = 1;
  for (const SweepAxis& axis : axes) points *= static_cast<double>(axis.values.size());
  if (points > max_points) {
    sweep.fail("", fmt::format("the grid has {:.3g} points and the limit is {}; use fewer steps, "
                               "or split the study",
                               points, max_points));
  }
  return axes;
}

void describe_sweep_keys(KeyDescriptions& all) {
  all.push_back({"sweep.PATH", "list", "none", "", "The values that the key at PATH takes"});
  steps_keys().describe(all, "sweep.PATH.");
}

}  // namespace ptm
