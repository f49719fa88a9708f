#include "protocols/fixed/certification.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/math/bisection.hpp"
#include "base/math/normal.hpp"
#include "base/math/numbers.hpp"
#include "kernels/witnesses.hpp"
#include "ptm/error.hpp"
#include "ptm/witnesses.hpp"

namespace ptm {
namespace {

constexpr double least_p_value = 1e-300;
/// Past this statistic the p-value is below `least_p_value`.
constexpr double largest_statistic = 1400;
/// The search's lower bound is within this of the minimum. It also covers rounding.
constexpr double search_slack = 1e-5;
constexpr int searches_before_remembering = 16;
constexpr std::int64_t remembered_columns = 2048;

/// P(Z1+^2 + Z2+^2 >= statistic) for the positive parts of two independent standard normals.
double p_value_of(double statistic) {
  if (statistic <= 0) return 1;
  return std::max(least_p_value, normal_cdf(-std::sqrt(statistic)) + std::exp(-statistic / 2) / 4);
}

using kernels::p3_deficit;

double deviance_slope(double observed, double expected, double trials) {
  return 2 * trials * (expected - observed) / (expected * (trials - expected));
}

/// The evidence of each circuit against the boundary state of a given impurity 1 - p2. Too few
/// misses at order 2 count, and too many at order 3. Each is moved by one run toward the
/// hypothesis, which makes the bound of Zubkov and Serov apply.
class Deviances {
 public:
  Deviances(double runs2, double misses2, double runs3, double misses3)
      : runs2_(runs2), misses2_(misses2 + 1), runs3_(runs3), misses3_(misses3 - 1) {}

  /// Rises with the impurity, and is convex in it.
  [[nodiscard]] double second(double impurity) const {
    const double expected = runs2_ * impurity / 2;
    return expected > misses2_ ? binomial_deviance(misses2_, expected, runs2_) : 0;
  }
  /// Falls with the deficit 1 - p3, and is convex in it.
  [[nodiscard]] double third(double deficit) const {
    const double expected = runs3_ * deficit * 2 / 3;
    return expected < misses3_ ? binomial_deviance(misses3_, expected, runs3_) : 0;
  }

  /// Bounds on the smaller of the two terms (Pinsker's) and on their sum (chi-square), without
  /// logarithms.
  [[nodiscard]] std::pair<double, double> rough_bounds(double impurity, double deficit) const {
    const double due2 = runs2_ * impurity / 2, due3 = runs3_ * deficit * 2 / 3;
    const double excess2 = std::max(0.0, due2 - misses2_), excess3 = std::max(0.0, misses3_ - due3);
    return {4 * std::min(excess2 * excess2 / runs2_, excess3 * excess3 / runs3_),
            kernels::deviance_bound(excess2, due2, runs2_) +
                kernels::deviance_bound(excess3, due3, runs3_)};
  }

  struct Minimum {
    double value, impurity;
  };

  /// Branch and bound: the boundary is scalloped, so the sum can have several minima.
  [[nodiscard]] Minimum minimum() const {
    const Sample low = sample(runs2_ > 0 ? std::min(1.0, 2 * misses2_ / runs2_) : 1),
                 high = sample(1);
    Minimum best{infinity, low.impurity};
    for (const Sample& end : {low, high}) note_sample(end, best);
    search(low, high, best);
    return {std::max(0.0, floor_of(best) - search_slack), best.impurity};
  }

 private:
  struct Sample {
    double impurity, deficit, second, third;
  };

  [[nodiscard]] Sample sample(double impurity) const {
    const double deficit = p3_deficit(impurity);
    return {impurity, deficit, second(impurity), third(deficit)};
  }

  /// What is not below this cannot matter. Past `largest_statistic` only the place is of use.
  static double floor_of(const Minimum& best) {
    return best.value > 2 * largest_statistic ? 0.9 * best.value : best.value - search_slack;
  }

  static void note_sample(const Sample& point, Minimum& best) {
    if (point.second + point.third < best.value)
      best = {point.second + point.third, point.impurity};
  }

  /// Between two kinks the deficit is convex, so it stays below its chord. Tangents at `middle`
  /// then bound the sum from below by a straight line.
  [[nodiscard]] double tangent_bound(const Sample& low, const Sample& middle,
                                     const Sample& high) const {
    const double slope2 =
        middle.second > 0
            ? runs2_ / 2 * deviance_slope(misses2_, runs2_ * middle.impurity / 2, runs2_)
            : 0;
    const double slope3 =
        middle.third > 0
            ? runs3_ * 2 / 3 * deviance_slope(misses3_, runs3_ * middle.deficit * 2 / 3, runs3_)
            : 0;
    const auto at = [&](const Sample& end) {
      return slope2 * (end.impurity - middle.impurity) + slope3 * (end.deficit - middle.deficit);
    };
    return middle.second + middle.third + std::min(at(low), at(high));
  }

  void search(const Sample& low, const Sample& high, Minimum& best) const {
    if (low.second + high.third >= floor_of(best)) return;
    double split = (low.impurity + high.impurity) / 2;
    if (split <= low.impurity || split >= high.impurity) {
      best.value = low.second + high.third;
      return;
    }
    // The kinks are at p2 = 1 / j.
    const double j = std::floor(1 / (1 - split));
    bool smooth = true;
    for (const double kink : {1 - 1 / j, 1 - 1 / (j + 1)}) {
      if (kink <= low.impurity || kink >= high.impurity) continue;
      split = kink;
      smooth = false;
    }
    const Sample middle = sample(split);
    note_sample(middle, best);
    if (smooth && tangent_bound(low, middle, high) >= floor_of(best)) return;
    if (low.second + middle.third < middle.second + high.third) {
      search(low, middle, best);
      search(middle, high, best);
    } else {
      search(middle, high, best);
      search(low, middle, best);
    }
  }

  double runs2_, misses2_, runs3_, misses3_;
};

Deviances evidence_of(const ClassCounts& counts) {
  return {static_cast<double>(counts.runs2), static_cast<double>(counts.runs2 - counts.zeros2),
          static_cast<double>(counts.runs3), static_cast<double>(counts.runs3 - counts.zeros3)};
}

}  // namespace

double ppt_statistic(double runs2, double misses2, double runs3, double misses3) {
  return Deviances(runs2, misses2, runs3, misses3).minimum().value;
}

double critical_statistic(double level) {
  assert(level > 0 && level <= 0.5);
  static thread_local std::pair<double, double> last{-1, 0};
  if (last.first == level) return last.second;
  const auto bracket = bisected(
      0.0, largest_statistic, [&](double statistic) { return p_value_of(statistic) <= level; },
      [](double low, double high) { return high - low <= 1e-9; });
  last = {level, bracket.second};
  return last.second;
}

double ppt_p_value(const ClassCounts& counts) {
  if (std::min(counts.zeros2, counts.zeros3) < 0 || counts.zeros2 > counts.runs2 ||
      counts.zeros3 > counts.runs3) {
    throw InputError(
        "a circuit's count of class 0 is not between 0 and its runs; check the counts");
  }
  return p_value_of(evidence_of(counts).minimum().value);
}

Certifier::Certifier(std::int64_t runs2, std::int64_t runs3, double level)
    : runs2_(runs2), runs3_(runs3), level_(level), critical_(critical_statistic(level)) {}

double Certifier::surely_refused_below() const { return critical_ - 10 * search_slack; }

Certifier::Verdict Certifier::verdict(std::int64_t zeros2, std::int64_t zeros3) {
  assert(zeros2 >= 0 && zeros2 <= runs2_ && zeros3 >= 0 && zeros3 <= runs3_ + 1);
  // Short cuts keep this margin, which is wider than the search's slack. So the answer does not
  // depend on what was asked before.
  const double low = surely_refused_below(), high = critical_ + 10 * search_slack;
  Column unkept;
  Column& column = columns_.empty() ? unkept : columns_[zeros2 % remembered_columns];
  if (column.zeros2 != zeros2) column = {zeros2, -1, runs3_ + 1};
  if (zeros3 <= column.certified_up_to) return {true, true};
  if (zeros3 >= column.refused_from) return {false, true};
  const auto settles = [&](double lower_bound, double upper_bound) {
    if (lower_bound > high) column.certified_up_to = zeros3;
    if (upper_bound < low) column.refused_from = zeros3;
    return lower_bound > high || upper_bound < low;
  };

  const Deviances evidence = evidence_of({runs2_, zeros2, runs3_, zeros3});
  if (nearest_ >= 0) {
    // Any one state bounds the minimum: from above by the sum of its two terms, and from below by
    // the smaller, since one term only rises and the other only falls.
    const double deficit = p3_deficit(nearest_);
    const auto [least, most] = evidence.rough_bounds(nearest_, deficit);
    if (settles(least, most)) return {least > high, true};
    const double second = evidence.second(nearest_), third = evidence.third(deficit);
    if (settles(std::min(second, third), second + third)) return {second + third > high, true};
  }
  const Deviances::Minimum minimum = evidence.minimum();
  nearest_ = minimum.impurity;
  const bool sure = settles(minimum.value, minimum.value);
  if (++searches_ == searches_before_remembering) columns_.resize(remembered_columns);
  return {p_value_of(minimum.value) <= level_, sure};
}

}  // namespace ptm
