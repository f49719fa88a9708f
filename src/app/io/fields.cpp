#include "app/io/fields.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <limits>
#include <string>

#include "base/runtime/text.hpp"

namespace ptm {
namespace {

bool all_digits(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
}

/// How many groups of thousands `mark` cuts the text into; 0 if it is not such a number.
std::size_t thousands_groups(std::string_view text, char mark) {
  const std::vector<std::string_view> groups = split(text, mark);
  const auto full = [](std::string_view group) { return group.size() == 3 && all_digits(group); };
  const bool lead = all_digits(groups[0]) && groups[0].size() <= 3 && groups[0][0] != '0';
  return lead && std::all_of(groups.begin() + 1, groups.end(), full) ? groups.size() : 0;
}

double plain_number(std::string_view text) {
  double value = 0;
  if (text.starts_with('+')) text.remove_prefix(1);
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size()
             ? value
             : std::numeric_limits<double>::quiet_NaN();
}

/// Of a complex number without an imaginary part, as MATLAB and NumPy write one.
std::optional<double> real_part(std::string_view text) {
  if (text.starts_with('(') && text.ends_with(')')) text = text.substr(1, text.size() - 2);
  if (!text.ends_with('i') && !text.ends_with('j')) return {};
  text.remove_suffix(1);
  if (plain_number(text) == 0) return 0;
  for (std::size_t sign = 1; sign < text.size(); ++sign) {
    if ((text[sign] == '+' || text[sign] == '-') && text[sign - 1] != 'e' &&
        plain_number(trimmed(text.substr(sign + 1))) == 0)
      return plain_number(trimmed(text.substr(0, sign)));
  }
  return {};
}

bool consists_of(std::string_view text, std::string_view symbols) {
  return text.find_first_not_of(symbols) == std::string_view::npos;
}

bool is_date(std::string_view field) {
  return consists_of(field, "0123456789-/.") &&
         std::ranges::count_if(field, [](char symbol) { return symbol < '0'; }) == 2;
}

bool is_time(std::string_view field) {
  return field.find(':') != std::string_view::npos && consists_of(field, "0123456789:.,+-Z");
}

/// A title may hold a tuple too, so it must come first in a line with words.
std::optional<PatternText> find_tuple(std::string_view line) {
  const std::size_t open = line.find_first_of("(["), close = line.find_last_of(")]");
  const auto letters = [](unsigned char first, unsigned char second) {
    return std::isalpha(first) != 0 && std::isalpha(second) != 0;
  };
  if (open >= close || close == std::string_view::npos ||
      !consists_of(line.substr(open, close - open), "0123456789, ()[]") ||
      (open > line.find_first_not_of("\t \"{") &&
       std::ranges::adjacent_find(line, letters) != line.end()))
    return {};
  PatternText pattern{open, close + 1, {}};
  for (std::size_t at = open; (at = line.find_first_of("0123456789", at)) < close;) {
    pattern.counts.push_back(line.substr(at, line.find_first_not_of("0123456789", at) - at));
    at += pattern.counts.back().size();
  }
  if (pattern.counts.empty() || pattern.counts.size() % 2 != 0) return {};
  return pattern;
}

}  // namespace

void join_dates_and_times(std::vector<std::string_view>& fields, std::size_t wanted) {
  for (std::size_t i = 0; i + 1 < fields.size() && fields.size() > wanted; ++i) {
    if (!is_date(fields[i]) || !is_time(fields[i + 1])) continue;
    const std::string after = i + 2 < fields.size() ? lower_case(fields[i + 2]) : "";
    const auto first = fields.begin() + static_cast<std::ptrdiff_t>(i) + 1;
    fields.erase(first, first + (after == "am" || after == "pm" || after == "utc" ? 2 : 1));
  }
}

std::optional<PatternText> find_pattern_text(std::string_view line) {
  const std::size_t bar = line.find('|');
  if (bar == std::string_view::npos) return find_tuple(line);
  if (bar != line.rfind('|')) return {};
  const std::size_t close = line.find_first_not_of("0123456789, ", bar + 1);
  PatternText pattern{bar, close + 1, {}};
  if (close != std::string_view::npos && line[close] == '>') {
    split_fields(line.substr(bar + 1, close - bar - 1), ',', pattern.counts);
    return pattern.counts.size() % 2 == 0 ? std::optional(pattern) : std::nullopt;
  }
  constexpr std::string_view symbols = "0123456789 ";
  const std::string_view before = line.substr(0, bar), after = line.substr(bar + 1);
  std::vector<std::string_view> right;
  split_fields(before.substr(before.find_last_not_of(symbols) + 1), ' ', pattern.counts);
  split_fields(after.substr(0, after.find_first_not_of(symbols)), ' ', right);
  // Where spaces also separate the columns, a neighbour stands beside one of the sides.
  const std::ptrdiff_t ports = std::min(std::ssize(pattern.counts), std::ssize(right));
  if (ports == 0) return {};
  pattern.counts.erase(pattern.counts.begin(), pattern.counts.end() - ports);
  pattern.counts.insert(pattern.counts.end(), right.begin(), right.begin() + ports);
  pattern.begin = pattern.counts.front().data() - line.data();
  pattern.end = pattern.counts.back().data() + pattern.counts.back().size() - line.data();
  return pattern;
}

std::string_view unquoted(std::string_view field) {
  field = trimmed(field);
  const bool quoted =
      field.size() >= 2 && field.front() == field.back() && (field[0] == '"' || field[0] == '\'');
  return quoted ? trimmed(field.substr(1, field.size() - 2)) : field;
}

void split_fields(std::string_view line, char separator, std::vector<std::string_view>& fields) {
  fields.clear();
  if (separator == ' ') line = trimmed(line);
  bool quoted = false;
  for (std::size_t i = 0, start = 0; i <= line.size(); ++i) {
    if (i < line.size()) {
      quoted ^= line[i] == '"';
      if (quoted || (line[i] != separator && (separator != ' ' || line[i] != '\t'))) continue;
    }
    const std::string_view field = trimmed(line.substr(start, i - start));
    if (separator != ' ' || !field.empty()) fields.push_back(unquoted(field));
    start = i + 1;
  }
}

bool starts_with_spreadsheet_error(std::string_view text) {
  if (text.starts_with('"')) text.remove_prefix(1);
  if (!text.starts_with('#')) return false;
  // Their names are translated, but are capitals up to a mark in every language.
  const std::size_t end = text.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ/0", 1);
  const std::string_view name = text.substr(1, end - 1);
  const bool marked = end != std::string_view::npos && (text[end] == '!' || text[end] == '?');
  return (marked && name.size() >= 3) || name == "N/A" || name == "NV" || name == "N/D";
}

WrittenNumber parse_written_number(std::string_view text) {
  const bool three_decimals = text.size() > 4 && !all_digits(text.substr(text.size() - 4, 1));
  if (const double value = plain_number(text); !std::isnan(value) && !three_decimals)
    return {value};
  std::string cleaned = lower_case(text);
  if (cleaned == "true" || cleaned == "false") return {cleaned == "true" ? 1.0 : 0.0};
  if (const auto part = real_part(cleaned)) return {*part};
  for (const std::string_view space : {"\xC2\xA0", "\xE2\x80\xAF", "\xA0"}) {
    for (std::size_t at = 0; (at = cleaned.find(space)) != std::string::npos;)
      cleaned.replace(at, space.size(), " ");
  }
  cleaned = std::string(trimmed(cleaned));
  bool ambiguous = false;
  for (const char mark : {' ', '\'', '_', ',', '.'}) {
    const std::size_t groups = thousands_groups(cleaned, mark);
    const bool may_be_decimal = groups == 2 && (mark == ',' || mark == '.');
    ambiguous |= may_be_decimal;
    if (groups >= 2 && !may_be_decimal) std::erase(cleaned, mark);
  }
  std::replace(cleaned.begin(), cleaned.end(), ',', '.');
  return {plain_number(cleaned), ambiguous};
}

}  // namespace ptm
