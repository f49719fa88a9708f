#pragma once

#include <optional>
#include <string_view>
#include <vector>

namespace ptm {

/// Splits a line at a separator outside double quotes, and trims blanks and quotes off the fields.
/// A space as the separator stands for any run of spaces and tabs.
void split_fields(std::string_view line, char separator, std::vector<std::string_view>& fields);

/// `#N/A`, `#DIV/0!` and the like, which stand for a value and only look like a comment.
bool starts_with_spreadsheet_error(std::string_view text);

/// A number as people write counts: `12`, `12.0`, `12,0`, `1.2e+01`, `1 200 000`, `True`,
/// `12+0i`.
struct WrittenNumber {
  double value;            ///< not a number if the text is none
  bool ambiguous = false;  ///< such as `1.000`: one or a thousand
};

WrittenNumber parse_written_number(std::string_view text);

/// Joins an unquoted date to the time behind it, while there are more than `wanted` fields.
void join_dates_and_times(std::vector<std::string_view>& fields, std::size_t wanted);

/// The counts of both sides as one text: `0 1 0 | 1 0 0`, or Perceval's `|0,1,0,1,0,0>`.
struct PatternText {
  std::size_t begin, end;  ///< in its line
  std::vector<std::string_view> counts;
};

std::optional<PatternText> find_pattern_text(std::string_view line);

}  // namespace ptm
