#include "app/config/keys.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace ptm {

std::string range_text(Range range) {
  if (range == any_real) return "";
  return range.high == infinity ? fmt::format("from {:g}", range.low)
                                : fmt::format("{:g} to {:g}", range.low, range.high);
}

KeyDescription number_description(const Argument& argument, std::string_view type,
                                  std::optional<double> fallback, std::string_view meaning) {
  // A default outside the range stands for leaving the key out.
  const std::string text = !fallback                   ? "required"
                           : argument.holds(*fallback) ? fmt::format("{:.6g}", *fallback)
                                                       : "none";
  return {std::string(argument.name), std::string(type), text, range_text(argument.range),
          std::string(meaning)};
}

KeyDescription choice_description(std::string_view name, std::span<const std::string_view> choices,
                                  std::size_t fallback, std::string_view meaning) {
  return {std::string(name), "word",
          fallback < choices.size() ? std::string(choices[fallback]) : "required",
          fmt::to_string(fmt::join(choices, ", ")), std::string(meaning)};
}

}  // namespace ptm
