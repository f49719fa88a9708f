#pragma once

#include <optional>
#include <string_view>
#include <vector>

namespace ptm {

/// The field without the blanks and the quotes around it.
std::string_view unquoted(std::string_view field);

/// Splits a line at a separator outside double quotes, and trims blanks and quotes off the fields.
/// A space as the separator stands for any run of spaces and tabs.
void split_fields(std::string_view line, char separator, std::vector<std::string_view>& fields);

/// Whether the text starts as `#N/A` or `#DIV/0!` does: it looks like a comment, but is a value.
bool starts_with_spreadsheet_error(std::string_view text);

/// A number as people write counts: `12`, `12.0`, `12,0`, `1.2e+01`, `1 200 000`, `True`,
/// `12+0i`.
struct WrittenNumber {
  double value;            ///< NaN if the text is no number
  bool ambiguous = false;  ///< as `1.000` is, which may mean one or a thousand
};

WrittenNumber parse_written_number(std::string_view text);
/// What an error says of an ambiguous number of runs.
inline constexpr const char* ambiguous_count =
    "may have decimals or a separator of thousands; write it without either";

/// Joins an unquoted date to the time behind it, while there are more than `wanted` fields.
void join_dates_and_times(std::vector<std::string_view>& fields, std::size_t wanted);

/// The counts of both sides as one text: `0 1 0 | 1 0 0`, Perceval's `|0,1,0,1,0,0>`, or a tuple
/// or a list such as `(0, 1, 0, 1)`.
struct PatternText {
  std::size_t begin, end;  ///< where it stands in its line
  std::vector<std::string_view> counts;
};

std::optional<PatternText> find_pattern_text(std::string_view line);

}  // namespace ptm
