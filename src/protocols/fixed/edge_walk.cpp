#include "protocols/fixed/edge_walk.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "base/math/bisection.hpp"
#include "kernels/witnesses.hpp"

namespace ptm {
namespace {

/// The edge is put this far above the critical statistic. That covers the slack of `ppt_statistic`
/// and what the last step of Newton's method leaves.
constexpr double edge_margin = 1e-4;
/// Newton's method ends with a step that promises less than the first of these, and moves the root
/// of the statistic by less than the second.
constexpr double settled_gain = 1e-4, settled_root = 5e-3;
constexpr int most_newton_steps = 10;
/// On an arc that is narrower than this many standard deviations of the purity, a step could pass a
/// minimum. Few arcs of that width are within reach.
constexpr double least_arc_width = 3;
constexpr int most_arcs = 6;

double first_impurity(double arc) { return 1 - 1 / arc; }

/// The slope of `kernels::p3_deficit` on an arc.
double deficit_slope(double arc, double impurity) {
  if (arc == 1) return 1.5;
  const double root = std::sqrt(std::max(0.0, arc * ((1 - impurity) * (arc + 1) - 1)));
  return 1.5 * (2 * arc - root * (arc - 1)) / (arc * (arc + 1));
}

/// A binomial deviance, with half its derivatives by the probability and by the count.
struct Misfit {
  double value, slope, curvature, by_count, by_both;

  Misfit(double count, double probability, double trials) {
    const double expected = trials * probability, excess = count - expected;
    const double over_hit = 1 / probability, over_rest = 1 / (1 - probability);
    const double hits = std::log1p(excess / expected),
                 rest = std::log1p(-excess / (trials - expected));
    value = 2 * (count * hits + (trials - count) * rest);
    by_count = hits - rest;
    by_both = -over_hit * over_rest;
    slope = excess * by_both;
    curvature = count * over_hit * over_hit + (trials - count) * over_rest * over_rest;
  }
};

}  // namespace

/// A step of Gauss and Newton toward the nearest state of an arc. The arcs bend away from the
/// counts, so it falls short and passes no minimum.
struct EdgeWalk::Step {
  double impurity, statistic;  ///< where it ends
  double gain;                 ///< by how much it lowers the statistic
  double by_misses3;           ///< the derivative of `statistic`
  double drag;                 ///< the derivative of `impurity` by the misses at order 3
  bool beyond;                 ///< whether the arc's end has cut it short
  bool one_sided;              ///< whether both circuits give evidence, as the test demands
};

EdgeWalk::EdgeWalk(RunCounts runs, double level)
    : runs_(runs),
      certifier_(runs.runs2, runs.runs3, level),
      aim_(critical_statistic(level) + edge_margin) {}

EdgeWalk::Step EdgeWalk::step_from(Place place, double misses2, double misses3) const {
  const auto [arc, impurity] = place;
  const Misfit second(misses2, impurity / 2, static_cast<double>(runs_.runs2)),
      third(misses3, kernels::p3_deficit(impurity) * 2 / 3, static_cast<double>(runs_.runs3));
  const double rise = deficit_slope(arc, impurity) * 2 / 3;
  const double slope = second.slope / 2 + third.slope * rise,
               curvature = second.curvature / 4 + third.curvature * rise * rise;
  const double free = impurity - slope / curvature,
               end = std::clamp(free, first_impurity(arc), first_impurity(arc + 1));
  const double length = end - impurity, gain = -length * (2 * slope + curvature * length);
  return {end,
          second.value + third.value - gain,
          gain,
          2 * (third.by_count + third.by_both * rise * length),
          end == free ? -third.by_both * rise / curvature : 0,
          free > end,
          second.slope >= 0 && third.slope < 0};
}

void EdgeWalk::start(double misses2) {
  const auto runs2 = static_cast<double>(runs_.runs2), runs3 = static_cast<double>(runs_.runs3);
  const double seen = 2 * misses2 / runs2;
  nearest_.arc = std::floor(1 / (1 - seen));
  nearest_.impurity = std::min(seen + std::sqrt(misses2) / runs2, first_impurity(nearest_.arc + 1));
  const double share = kernels::p3_deficit(nearest_.impurity) * 2 / 3;
  misses3_ = runs3 * share + std::sqrt(aim_ * runs3 * share * (1 - share));
  impurity_rate_ = 1 / runs2;
  misses3_rate_ = runs3 / runs2 * deficit_slope(nearest_.arc, nearest_.impurity) * 4 / 3;
}

/// Finds the edge that the present arc would give alone, or moves on where the arc ends too early.
bool EdgeWalk::settle_on_arc(double misses2) {
  for (int steps = 0; steps < most_newton_steps + most_arcs; ++steps) {
    const Step step = step_from(nearest_, misses2, misses3_);
    if (!(step.statistic > 0 && step.by_misses3 > 0)) return false;
    // The root of the statistic is nearly linear in the misses.
    const double root = std::sqrt(step.statistic), lack = std::sqrt(aim_) - root;
    const double more = 2 * root * lack / step.by_misses3;
    misses3_ += more;
    nearest_.impurity = std::clamp(step.impurity + step.drag * more, first_impurity(nearest_.arc),
                                   first_impurity(nearest_.arc + 1));
    if (step.gain > settled_gain || std::abs(lack) > settled_root) continue;
    if (!step.beyond) return step.one_sided;
    ++nearest_.arc;
  }
  return false;
}

bool EdgeWalk::settle(double misses2) {
  if (!settle_on_arc(misses2)) return false;
  // The first arc is straight, and all the others lie behind its line.
  if (nearest_.arc == 1) return true;
  const auto runs2 = static_cast<double>(runs_.runs2);
  if (nearest_.arc * (nearest_.arc + 1) * least_arc_width > std::sqrt(runs2)) return false;
  Place rival = nearest_;
  for (int arcs = 0; arcs < most_arcs; ++arcs) {
    rival = {rival.arc + 1, first_impurity(rival.arc + 1)};
    // By Pinsker's inequality, order 2 alone then rules out this arc and those that follow.
    const double excess = runs2 * rival.impurity / 2 - misses2;
    if (4 * excess * excess >= aim_ * runs2) return true;
    Step step = step_from(rival, misses2, misses3_);
    for (int steps = 0; step.gain > settled_gain; ++steps) {
      if (steps == most_newton_steps) return false;
      step = step_from({rival.arc, step.impurity}, misses2, misses3_);
    }
    if (!step.one_sided) return false;
    if (step.statistic >= aim_) continue;
    nearest_ = {rival.arc, step.impurity};
    if (!settle_on_arc(misses2)) return false;
    rival = nearest_;
  }
  return false;
}

std::int64_t EdgeWalk::search(std::int64_t misses2) {
  const auto certifies = [&](std::int64_t misses3) {
    return misses3 > runs_.runs3 ||
           certifier_.certifies(runs_.runs2 - misses2, runs_.runs3 - misses3);
  };
  std::int64_t failing = failing_, jump = jump_, passing = failing + jump;
  for (; !certifies(passing); passing += jump *= 2) failing = passing;
  return bisected(failing, passing, certifies,
                  [](std::int64_t low, std::int64_t high) { return high - low <= 1; })
      .second;
}

std::int64_t EdgeWalk::least_misses3(std::int64_t misses2) {
  const double moved = static_cast<double>(misses2) + 1, way = moved - misses2_;
  const auto [last_arc, last_impurity] = nearest_;
  const double last_misses3 = misses3_;
  const bool followed = on_edge_;
  if (followed) {
    nearest_.impurity = std::clamp(last_impurity + way * impurity_rate_, last_impurity,
                                   std::max(last_impurity, first_impurity(nearest_.arc + 1)));
    misses3_ += way * misses3_rate_;
  } else {
    start(moved);
  }
  on_edge_ = 2 * (misses2 + 1) < runs_.runs2 && settle(moved);
  misses2_ = moved;
  if (followed && on_edge_) {
    impurity_rate_ = nearest_.arc == last_arc ? (nearest_.impurity - last_impurity) / way : 0;
    misses3_rate_ = (misses3_ - last_misses3) / way;
  }
  const std::int64_t least =
      on_edge_ ? static_cast<std::int64_t>(std::ceil(misses3_)) + 1 : search(misses2);
  jump_ = std::max<std::int64_t>(1, least - failing_);
  failing_ = least - 1;
  return least;
}

}  // namespace ptm
