#include "base/math/grid_fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <future>
#include <numeric>
#include <span>
#include <variant>

#include "base/math/numbers.hpp"
#include "base/math/sparse_interpolant.hpp"
#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

/// A patch with fewer points is not worth a fit.
constexpr std::size_t least_patch_points = 64;
/// A polynomial may cost one evaluation for so many points of its patch.
constexpr std::size_t points_per_term = 3, max_patch_terms = 4000;
/// An axis that needs more terms than this on its own is cut in two.
constexpr std::size_t max_line_terms = 34;
/// A long axis offers only so many of its places as nodes.
constexpr std::size_t max_node_places = 1025;
/// These are shares of the tolerance: the sizes of the terms at which refining stops, one after the
/// other, and the largest error that a check may find.
constexpr std::array term_thresholds{1.0 / 20, 1.0 / 80};
constexpr double checked_error = 1.0 / 5;
/// The first of these is a prime, so that any step visits all slices of an axis.
constexpr std::size_t scattered_checks = 11, max_corner_checks = 16;
/// A polynomial with more coefficients is dropped once it has served as many points as it has.
constexpr std::size_t max_kept_coefficients = 1 << 17;

using SharedValue = std::shared_future<std::optional<Approximation>>;

}  // namespace

/// The places from `first` to the one before `end`, along one smooth axis.
struct GridFit::Stretch {
  const GridAxis* axis;
  std::size_t first, end;

  [[nodiscard]] std::size_t size() const { return end - first; }
  [[nodiscard]] std::size_t place_of(std::size_t point) const {
    return point / axis->stride % axis->size;
  }
  /// The coordinate of a place, scaled to run from -1 to 1.
  [[nodiscard]] double scaled(std::size_t place) const {
    const std::vector<double>& all = axis->coordinates;
    return size() == 1 ? 0 : 2 * (all[place] - all[first]) / (all[end - 1] - all[first]) - 1;
  }
};

/// A box of the grid. `origin` is its point at place 0 of every smooth axis.
struct GridFit::Box {
  std::size_t origin;
  std::vector<Stretch> stretches;

  [[nodiscard]] std::size_t points() const {
    std::size_t count = 1;
    for (const Stretch& stretch : stretches) count *= stretch.size();
    return count;
  }
  [[nodiscard]] std::vector<double> coordinates_of(std::size_t point) const {
    std::vector<double> coordinates;
    coordinates.reserve(stretches.size());
    for (const Stretch& stretch : stretches)
      coordinates.push_back(stretch.scaled(stretch.place_of(point)));
    return coordinates;
  }
  /// The point whose place along stretch v is `place(v)`.
  template <class Place>
  [[nodiscard]] std::size_t point_at(Place place) const {
    std::size_t point = origin;
    for (std::size_t v = 0; v < stretches.size(); ++v)
      point += place(v) * stretches[v].axis->stride;
    return point;
  }
};

/// Where a patch is cut: before this place of this stretch.
struct GridFit::Cut {
  std::size_t stretch, place;
};

struct GridFit::Polynomial {
  SparseInterpolant interpolant;
  Approximation shape;               ///< all of a result but its values
  std::vector<std::size_t> outputs;  ///< the interpolant's output for each value
};

struct GridFit::Patch {
  explicit Patch(Box own) : box(std::move(own)) {}

  const Box box;
  std::mutex mutex;
  /// Once a fit has been tried, the patch has one of a polynomial and a cut.
  std::shared_ptr<const Polynomial> polynomial;
  std::optional<Cut> cut;
  std::array<std::unique_ptr<Patch>, 2> parts;
  std::size_t served = 0, attempts = 0;
  std::map<std::size_t, SharedValue> evaluated;  ///< while a fit is being tried
};

/// One try at a polynomial for a patch. Threads that try at once take the same steps.
class GridFit::Attempt {
 public:
  Attempt(Patch& patch, double tolerance, const Evaluate& evaluate)
      : patch_(patch), box_(patch.box), tolerance_(tolerance), evaluate_(evaluate) {
    for (const Stretch& stretch : box_.stretches) {
      const std::size_t count = std::min(stretch.size(), max_node_places);
      std::vector<double> coordinates;
      std::map<double, std::size_t>& places = places_.emplace_back();
      for (std::size_t i = 0; i < count; ++i) {
        const std::size_t place =
            stretch.first + i * (stretch.size() - 1) / std::max<std::size_t>(1, count - 1);
        places[coordinates.emplace_back(stretch.scaled(place))] = place;
      }
      axes_.emplace_back(coordinates);
      anchor_.push_back(axes_.back().node(0));
    }
    anchor_point_ = point_of(anchor_);
  }

  std::variant<Cut, Polynomial> result() try {
    // Lines through the patch are cheap, and show most kinks.
    std::size_t terms = 1;
    const std::size_t affordable = std::min(max_patch_terms, box_.points() / points_per_term);
    for (std::size_t v = 0; v < axes_.size(); ++v) {
      SparseInterpolant line({axes_[v]}, [&](const Points& along) {
        Points points(along.size(), anchor_);
        for (std::size_t i = 0; i < points.size(); ++i) points[i][v] = along[i][0];
        return outputs_at(points);
      });
      if (!line.refine(term_thresholds.front() * tolerance_, absolute_sum,
                       std::min(affordable, max_line_terms)))
        return in_halves(v);
      terms = std::min(affordable, terms * (line.size() + 4));
    }
    SparseInterpolant whole(axes_, [this](const Points& points) { return outputs_at(points); });
    for (const double threshold : term_thresholds) {
      if (!whole.refine(threshold * tolerance_, absolute_sum, terms, SparseInterpolant::Large::any))
        break;
      if (passes_checks(whole)) return polynomial_of(std::move(whole));
    }
    return longest_in_halves();
  } catch (const Break& found) {
    return cut_before(found.point);
  }

 private:
  using Points = SparseInterpolant::Points;

  /// A point at which the function has no value, or another kind of them than at the anchor.
  struct Break {
    std::size_t point;
  };

  [[nodiscard]] std::size_t point_of(std::span<const double> coordinates) const {
    return box_.point_at([&](std::size_t v) { return places_[v].at(coordinates[v]); });
  }

  /// Evaluates those of the points that no other thread has begun.
  std::vector<SharedValue> values_at(std::span<const std::size_t> points) {
    std::vector<SharedValue> values;
    for (const std::size_t point : points) {
      interruption_point();
      std::packaged_task task([&] { return evaluate_(point); });
      std::unique_lock lock(patch_.mutex);
      const auto [entry, is_new] = patch_.evaluated.try_emplace(point, task.get_future());
      values.push_back(entry->second);
      lock.unlock();
      if (is_new) task();
    }
    return values;
  }

  std::optional<std::uint64_t> kind_at(std::size_t point) {
    const SharedValue shared = values_at(std::array{point}).front();
    const std::optional<Approximation>& value = shared.get();
    return value ? std::optional(value->kind) : std::nullopt;
  }

  Points outputs_at(const Points& coordinates) {
    std::vector<std::size_t> points;
    for (const std::vector<double>& own : coordinates) points.push_back(point_of(own));
    return outputs_at(points);
  }

  /// Each key gets the next output when it is first met.
  Points outputs_at(std::span<const std::size_t> points) {
    Points all;
    for (const SharedValue& shared : values_at(points)) {
      const std::optional<Approximation>& value = shared.get();
      if (!value || !std::isfinite(absolute_sum(value->values)) ||
          value->kind != kind_.value_or(value->kind))
        throw Break{points[all.size()]};
      kind_ = value->kind;
      keyed_ |= !value->keys.empty();
      error_ = std::max(error_, value->error);
      std::vector<double>& outputs = all.emplace_back(outputs_.size());
      for (std::size_t i = 0; i < value->values.size(); ++i) {
        const std::size_t output =
            outputs_.try_emplace(value->keys.empty() ? i : value->keys[i], outputs_.size())
                .first->second;
        outputs.resize(outputs_.size());
        outputs[output] = value->values[i];
      }
    }
    return all;
  }

  /// Compares with the function at the corners and at scattered points.
  bool passes_checks(const SparseInterpolant& interpolant) {
    std::vector<std::size_t> points;
    const std::size_t corners =
        std::min(max_corner_checks, std::size_t{1} << std::min<std::size_t>(axes_.size(), 8));
    for (std::size_t check = 0; check < corners + scattered_checks; ++check) {
      points.push_back(box_.point_at([&](std::size_t v) {
        const auto& [axis, first, end] = box_.stretches[v];
        if (check < corners) return (check >> v % 4 & 1) != 0 ? end - 1 : first;
        // Each check has a slice of its own along every axis.
        const std::size_t slice =
            (check * (1 + v * 3 % (scattered_checks - 1)) + v) % scattered_checks;
        const double within = (1 + scrambled_weight(check << 8 | v)) / 2;
        return first +
               static_cast<std::size_t>((static_cast<double>(slice) + within) / scattered_checks *
                                        static_cast<double>(end - first));
      }));
    }
    Points exact = outputs_at(points);
    for (std::size_t i = 0; i < points.size(); ++i) {
      const std::vector<double> fitted = interpolant.at(box_.coordinates_of(points[i]));
      exact[i].resize(outputs_.size());
      for (std::size_t output = 0; output < fitted.size(); ++output)
        exact[i][output] -= fitted[output];
      if (absolute_sum(exact[i]) > checked_error * tolerance_) return false;
    }
    return true;
  }

  [[nodiscard]] Polynomial polynomial_of(SparseInterpolant interpolant) const {
    const std::size_t fitted = interpolant.terms().front().surpluses.size();
    Polynomial polynomial{
        std::move(interpolant), {{}, error_ + tolerance_ / 2, {}, true, kind_.value_or(0)}, {}};
    for (const auto& [key, output] : outputs_) {
      // Only a check has met the others, and found them negligible.
      if (output >= fitted) continue;
      if (keyed_) polynomial.shape.keys.push_back(key);
      polynomial.outputs.push_back(output);
    }
    return polynomial;
  }

  [[nodiscard]] Cut in_halves(std::size_t v) const {
    return {v, std::midpoint(box_.stretches[v].end, box_.stretches[v].first)};
  }

  [[nodiscard]] Cut longest_in_halves() const {
    return in_halves(std::ranges::max_element(box_.stretches, {}, &Stretch::size) -
                     box_.stretches.begin());
  }

  /// If the break lies on a line through the anchor, it may run straight across the patch. The cut
  /// then goes where the function changes its kind on that line.
  Cut cut_before(std::size_t point) {
    const std::optional<std::uint64_t> kind = kind_at(anchor_point_);
    for (std::size_t v = 0; v < axes_.size() && kind_at(point) != kind; ++v) {
      const Stretch& stretch = box_.stretches[v];
      std::size_t alike = stretch.place_of(anchor_point_), unlike = stretch.place_of(point);
      const std::size_t start = anchor_point_ - alike * stretch.axis->stride;
      if (start + unlike * stretch.axis->stride != point) continue;
      while (std::max(alike, unlike) - std::min(alike, unlike) > 1) {
        const std::size_t middle = std::midpoint(alike, unlike);
        (kind_at(start + middle * stretch.axis->stride) == kind ? alike : unlike) = middle;
      }
      return {v, std::max(alike, unlike)};
    }
    return longest_in_halves();
  }

  Patch& patch_;
  const Box& box_;
  double tolerance_;
  const Evaluate& evaluate_;
  std::vector<LejaAxis> axes_;
  std::vector<std::map<double, std::size_t>> places_;  ///< of the nodes, by axis and coordinate
  std::vector<double> anchor_;                         ///< the first node
  std::size_t anchor_point_ = 0;
  std::map<std::uint64_t, std::size_t> outputs_;  ///< by key
  std::optional<std::uint64_t> kind_;
  bool keyed_ = false;
  double error_ = 0;
};

bool GridFit::can_serve(const std::vector<GridAxis>& axes) {
  std::size_t points = 1;
  for (const GridAxis& axis : axes) points *= axis.coordinates.empty() ? 1 : axis.size;
  return points >= least_patch_points;
}

GridFit::Patch& GridFit::root_of(std::size_t point) {
  for (const GridAxis& axis : axes_)
    point -= axis.coordinates.empty() ? 0 : point / axis.stride % axis.size * axis.stride;
  const std::lock_guard lock(mutex_);
  std::shared_ptr<Patch>& root = roots_[point];
  if (root) return *root;
  Box box{point, {}};
  for (const GridAxis& axis : axes_) {
    if (!axis.coordinates.empty()) box.stretches.push_back({&axis, 0, axis.size});
  }
  return *(root = std::make_shared<Patch>(std::move(box)));
}

std::optional<Approximation> GridFit::at(std::size_t point, double tolerance,
                                         const Evaluate& evaluate) {
  for (Patch* patch = &root_of(point); patch->box.points() >= least_patch_points;) {
    std::unique_lock lock(patch->mutex);
    if (!patch->polynomial && !patch->cut) {
      ++patch->attempts;
      lock.unlock();
      auto result = Attempt(*patch, tolerance, evaluate).result();
      lock.lock();
      if (--patch->attempts == 0) patch->evaluated.clear();
      if (auto* polynomial = std::get_if<Polynomial>(&result))
        patch->polynomial = std::make_shared<const Polynomial>(std::move(*polynomial));
      else
        patch->cut = std::get<Cut>(result);
    }
    if (const std::shared_ptr<const Polynomial> polynomial = patch->polynomial) {
      if (++patch->served % patch->box.points() == 0 &&
          polynomial->interpolant.size() * polynomial->outputs.size() > max_kept_coefficients)
        patch->polynomial.reset();
      lock.unlock();
      const std::vector<double> values =
          polynomial->interpolant.at(patch->box.coordinates_of(point));
      Approximation result = polynomial->shape;
      result.values.reserve(values.size());
      for (const std::size_t output : polynomial->outputs) result.values.push_back(values[output]);
      return result;
    }
    const auto [v, place] = patch->cut.value();
    const bool upper = patch->box.stretches[v].place_of(point) >= place;
    std::unique_ptr<Patch>& part = patch->parts[upper ? 1 : 0];
    if (!part) {
      Box box = patch->box;
      (upper ? box.stretches[v].first : box.stretches[v].end) = place;
      part = std::make_unique<Patch>(std::move(box));
    }
    patch = part.get();
  }
  return {};
}

}  // namespace ptm
