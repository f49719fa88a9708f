#include "physics/noise/argument.hpp"

#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "base/math/digest.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// The largest whole number has no double of its own.
std::int64_t whole_end(double end) {
  return end >= 0x1p63 ? std::numeric_limits<std::int64_t>::max() : static_cast<std::int64_t>(end);
}

void check_noise(std::string_view name, const Noise& noise) {
  for (const auto& [width, value] : {std::pair(noise_arguments::sigma, noise.sigma),
                                     std::pair(noise_arguments::relative, noise.relative)}) {
    if (width.holds(value)) continue;
    throw ArgumentError(fmt::format("{}.noise.{}", name, width.name),
                        "use " + width.describe_real(), fmt::to_string(value));
  }
  if (noise.sigma > 0 && noise.relative > 0)
    throw ArgumentError(fmt::format("{}.noise", name), "give only one of `sigma` and `relative`");
  if (noise.per == Per::time ? noise_arguments::correlation.holds(noise.correlation)
                             : noise.correlation == 0)
    return;
  throw ArgumentError(fmt::format("{}.noise.correlation", name),
                      noise.per == Per::time
                          ? "noise per `time` needs it; give a positive number of runs"
                          : "only noise per `time` has one; choose that, or leave it out",
                      fmt::to_string(noise.correlation));
}

}  // namespace

bool Argument::holds(double value) const {
  return std::isfinite(value) && value >= range.low && value <= range.high;
}

double Argument::snapped(double value) const {
  constexpr double rounding = 1e-12;
  const double end = std::clamp(value, range.low, range.high);
  return std::abs(value - end) <= rounding * (end == 0 ? 1 : std::abs(end)) ? end : value;
}

bool Argument::holds_whole(std::int64_t value) const {
  return value >= whole_end(range.low) && value <= whole_end(range.high);
}

std::string_view Argument::hint_for(double value) const {
  if (range == unit_interval && value > 2 && value <= 100)
    return "it is a share, so write 0.9 for 90%";
  return std::abs(value) > usual ? unit_hint : "";
}

std::string Argument::describe_real() const {
  if (range == any_real) return "a finite number";
  if (range.high == infinity) return fmt::format("a finite number of at least {:.6g}", range.low);
  return fmt::format("a number from {:.6g} to {:.6g}", range.low, range.high);
}

std::string Argument::describe_whole() const {
  return fmt::format("a whole number from {} to {}", whole_end(range.low), whole_end(range.high));
}

double Argument::checked(double value) const {
  if (holds(value)) return value;
  const std::string_view hint = hint_for(value);
  throw ArgumentError(std::string(name),
                      fmt::format("use {}{}{}", describe_real(), hint.empty() ? "" : "; ", hint),
                      fmt::to_string(value));
}

std::int64_t Argument::checked_whole(std::int64_t value) const {
  if (holds_whole(value)) return value;
  throw ArgumentError(std::string(name), "use " + describe_whole(), fmt::to_string(value));
}

Parameter Argument::parameter(const Noisy& noisy) const {
  const Noise& noise = noisy.noise;
  Parameter result{.value = checked(snapped(noisy.value)), .range = range};
  if (noise.sigma == 0 && noise.relative == 0) return result;
  check_noise(name, noise);
  result.sigma = noise.sigma;
  result.relative = noise.relative;
  result.per = noise.per;
  result.correlation = noise.correlation;
  result.bounds = noise.bounds;
  result.grouped = !noise.group.empty();
  // Seeds depend on the first of these. Noise of different kinds cannot share a draw.
  result.draw = digest(result.grouped ? fmt::format("{}.{}", noise.group, name)
                                      : fmt::format("{} {} {}", name, static_cast<int>(noise.per),
                                                    static_cast<int>(noise.bounds)))
                    .low;
  if (result.correlated() && !result.grouped)
    result = result.independent(std::bit_cast<std::uint64_t>(noise.correlation));
  return result.centred_at(result.value);
}

Parameter Argument::parameter(const Noisy& noisy, std::string_view index) const {
  return Argument{fmt::format("{}.{}", name, index), range}.parameter(noisy);
}

}  // namespace ptm
