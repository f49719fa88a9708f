#include "protocols/statistics/run_search.hpp"

#include <algorithm>
#include <cmath>

#include "base/math/bisection.hpp"
#include "base/math/numbers.hpp"

namespace ptm {

std::optional<std::int64_t> least_runs(double guess, const std::function<bool(double)>& enough) {
  const auto passes = [&](std::int64_t runs) { return enough(static_cast<double>(runs)); };
  std::int64_t low = 0, high = std::llround(std::clamp<double>(guess, 1, max_planned_runs));
  for (; !passes(high); high = std::min(2 * high, max_planned_runs)) {
    if (high == max_planned_runs) return {};
    low = high;
  }
  return bisected(low, high, passes,
                  [](std::int64_t from, std::int64_t to) {
                    return static_cast<double>(to - from) <=
                           std::max(1.0, total_precision * static_cast<double>(to));
                  })
      .second;
}

Experiment stratified_repetition(const Experiment& experiment, std::size_t index,
                                 std::size_t count) {
  return experiment.drifted([&](std::uint64_t draw) {
    std::size_t rank = 0;
    for (std::size_t other = 0; other < count; ++other) {
      rank += scrambled_weight(draw + other) < scrambled_weight(draw + index) ? 1 : 0;
    }
    return (static_cast<double>(rank) + 0.5) / static_cast<double>(count);
  });
}

}  // namespace ptm
