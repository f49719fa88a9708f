#pragma once

// The lines of a text file of records that are no rows: titles, headers, units and footers.

#include "app/records/record_layout.hpp"

namespace ptm {

inline constexpr std::string_view record_separators = "\t;,| ";
inline constexpr std::array<std::string_view, 5> summary_words{"total", "totals", "sum", "mean",
                                                               "average"};

/// What an error says of a comment that could be a row.
inline constexpr const char* marked_row =
    "the line starts like a comment, but reads like a row. If it is a run, remove the mark or the "
    "first column; if it is a remark, remove the line";

bool is_comment(std::string_view line);
/// Whether a line has no content. Spreadsheets save it as separators, and DOS ends a file with
/// Ctrl-Z.
bool is_blank(std::string_view line);
/// Whether a field is a number, or what programs write in place of a missing one.
bool is_numeric(std::string_view field);

/// Cuts rows into fields, with a pattern's text as one field for each of its counts.
struct RowSplitter {
  char separator = ',';
  std::size_t columns = 0;
  bool has_pattern = false;

  /// The fields last until the next call. Returns the place of the pattern's first count.
  std::size_t split(std::string_view line, std::vector<std::string_view>& fields);

 private:
  std::string rest_;
};

/// Reads the lines above the first row.
class HeaderSearch {
 public:
  HeaderSearch(std::string file, const RecordRequest& request)
      : file_(std::move(file)), request_(request) {}

  /// Whether this line, which is not blank, is the first row.
  bool starts_rows(std::string_view line, std::uint64_t number);
  /// The layout of the file whose first row is this line. Throws `InputError`.
  RecordLayout layout_for(std::string_view line, std::uint64_t number, RowSplitter& splitter);
  /// Throws the error for a file that ended before any row.
  [[noreturn]] void refuse_as_empty() const;

  /// A line under the header that is neither a row nor units; the number is 0 if there is none.
  std::pair<std::uint64_t, std::string> stray;
  /// The last comment above the rows that could be a row itself, in the same form.
  std::pair<std::uint64_t, std::string> marked;

 private:
  bool take_header(std::string_view line, bool comment, std::uint64_t number);
  bool holds_counts(std::string_view line, const std::vector<std::string>& names);
  bool holds_units(std::string_view line);
  void choose_separator(std::string_view line, RowSplitter& splitter);
  std::vector<std::string> names_with_pattern(std::string_view line, RowSplitter& splitter);
  [[nodiscard]] std::string missing_header() const;

  std::string file_;
  const RecordRequest& request_;
  std::vector<std::string> header_;
  std::uint64_t header_number_ = 0;
  bool header_in_comment_ = false, any_text_ = false;
  char separator_ = ',';
  std::vector<std::string> other_names_;  ///< the fields of the last line that had only words
  std::vector<std::string_view> fields_;
};

/// If a line names the columns again, the place that each of its fields has among `names`, and its
/// separator. Throws `InputError`, without a place, if it names others.
std::optional<std::pair<std::vector<std::size_t>, char>> repeated_header(
    std::string_view line, const std::vector<std::string>& names, const RecordRequest& request);

/// A quick first test, which is true for every comment and every footer that could pass for a row.
inline bool may_start_remark(const char* line) {
  if (line[0] >= '0' && line[0] <= '9') return false;
  if (std::string_view("#%/ ").find(line[0]) != std::string_view::npos) return true;
  const std::array start{static_cast<char>(line[0] | ' '),
                         static_cast<char>(line[0] < ' ' ? 0 : line[1] | ' ')};
  return std::ranges::any_of(summary_words, [&](std::string_view word) {
    return word.starts_with({start.data(), 2});
  });
}

/// Whether a line is words about the rows, and not a damaged row.
bool is_footer(std::span<const std::string_view> fields, const RecordLayout& layout);

}  // namespace ptm
