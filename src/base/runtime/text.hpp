#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace ptm {

std::string lower_case(std::string_view text);
std::string_view trimmed(std::string_view text);
std::vector<std::string_view> split(std::string_view text, char separator);

/// "did you mean `x`?" for the name closest to `word`, or a list of the names if none is close.
std::string suggestion(std::string_view word, std::span<const std::string_view> names);

/// A duration or a size in the unit that suits it, such as "3.5 min" or "1.2 GB".
std::string describe_seconds(double seconds);
std::string describe_bytes(double bytes);

/// The text with every `from` turned into `to`.
std::string replaced(std::string text, std::string_view from, std::string_view to);

/// The text with each control character written as in JSON, such as \u001b, so that a terminal
/// shows it and does not obey it. Those in `kept` stay.
std::string printable(std::string_view text, std::string_view kept = "");

}  // namespace ptm
