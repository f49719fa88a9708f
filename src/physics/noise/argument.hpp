#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "physics/noise/parameter.hpp"

namespace ptm {

/// A number that a public function takes: its name in errors, and what it may be.
struct Argument {
  std::string_view name;
  Range range = any_real;
  /// A value larger than `usual` in size looks like another unit, which `unit_hint` names.
  double usual = infinity;
  std::string_view unit_hint = {};

  /// These return the value, or throw `ArgumentError`.
  [[nodiscard]] double checked(double value) const;
  [[nodiscard]] std::int64_t checked_whole(std::int64_t value) const;
  /// Checks a noisy value. Its draw is named after the argument, so no two arguments share one.
  [[nodiscard]] Parameter parameter(const Noisy& noisy) const;
  /// Checks the noisy item of a list at `index`, such as "2" or "1.3".
  [[nodiscard]] Parameter parameter(const Noisy& noisy, std::string_view index) const;

  /// A value that passes an end of the range only by rounding, as the last one of NumPy's `arange`
  /// often does, becomes that end. Any other is unchanged.
  [[nodiscard]] double snapped(double value) const;
  /// Returns a hint for the user if the value looks like another unit, and else nothing.
  [[nodiscard]] std::string_view hint_for(double value) const;
  /// These describe the allowed values, as in "a number from 0 to 1".
  [[nodiscard]] std::string describe_real() const;
  [[nodiscard]] std::string describe_whole() const;
  [[nodiscard]] bool holds(double value) const;
  [[nodiscard]] bool holds_whole(std::int64_t value) const;
};

namespace noise_arguments {
inline constexpr Argument sigma{"sigma", {0, 100}};
inline constexpr Argument relative{"relative", sigma.range, 1,
                                   "it is a share, so write 0.05 for 5%"};
inline constexpr Argument correlation{"correlation", {1e-300, 1e300}};
}  // namespace noise_arguments

}  // namespace ptm
