#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "api/call.hpp"
#include "app/config/measure_keys.hpp"
#include "app/config/sweep.hpp"
#include "base/math/digest.hpp"
#include "engine/sampling/method.hpp"
#include "ptm/table.hpp"

namespace ptm {

/// One point of a study's sweep, read and checked.
struct Point {
  Copies copies;
  Apparatus apparatus;
  double tolerance = 0;
  double level = 0;  ///< the p-value that certifies
  /// The experiment's identity: the same wherever and however the same physics is written.
  Digest content = {};
  std::vector<Cell> swept = {};  ///< its value in each of the sweep's columns
  std::optional<std::int64_t> block = {};
  Protocol protocol = {};

  /// For the circuits of these ascending orders.
  [[nodiscard]] Experiment experiment(std::span<const int> orders) const {
    return experiment_of(copies, apparatus, orders, tolerance, protocol);
  }
};

/// The points of a study. The constructor checks all of them and throws `InputError`. Points
/// without a state only get a note, if another has one.
class Points {
 public:
  /// `other_orders` are circuits that are needed beside those in `measure.orders`.
  explicit Points(const Study& study, std::initializer_list<int> other_orders = {});

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool defined(std::size_t index) const { return undefined_[index] == 0; }
  [[nodiscard]] std::size_t first_defined() const;
  /// The point's value in each of the sweep's columns.
  [[nodiscard]] std::vector<Cell> swept(std::size_t index) const;
  /// For a defined point. Thread-safe. The sweep's first key varies slowest.
  [[nodiscard]] Point at(std::size_t index) const { return read_point(index, true); }

  /// Calls `body` for every defined point on the command's threads, and shows the progress. These
  /// points have no `content`.
  void for_each(const std::function<void(std::size_t, const Point&)>& body) const;
  /// Calls `body`, and heads the message of an `InputError` with the study and the point.
  void at_point(const Point& point, const std::function<void()>& body) const;

  /// `measure.orders`, ascending.
  [[nodiscard]] const std::vector<int>& orders() const { return orders_; }
  [[nodiscard]] bool randomized() const { return randomized_; }
  [[nodiscard]] const Sampling& sampling() const { return sampling_; }

  /// A result without rows, whose key columns are the swept paths.
  [[nodiscard]] Table empty_table() const;
  /// Throws `InputError` naming the study and the line of the key at `path`.
  [[noreturn]] void fail(std::string_view path, std::string_view problem) const;

 private:
  void check_points();
  /// Such as ", at loss.tau = 0.5".
  [[nodiscard]] std::string position(const std::vector<Cell>& swept) const;
  [[nodiscard]] Point read_point(std::size_t index, bool identified) const;
  [[nodiscard]] Point read_physics(const Value& tree, bool identified) const;

  Value physics_;  ///< without the tables that are the same for every point
  std::shared_ptr<StudyOrigin> origin_;
  std::vector<SweepAxis> axes_;
  std::size_t size_ = 1;
  std::vector<std::uint8_t> undefined_;  ///< bytes, which threads can set side by side
  std::vector<int> orders_;
  std::vector<int> circuits_;
  bool randomized_ = false;
  Sampling sampling_;
};

}  // namespace ptm
