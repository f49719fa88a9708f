#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "io/fields.hpp"
#include "io/record_file.hpp"
#include "ptm/error.hpp"
#include "runtime/activity.hpp"
#include "runtime/text.hpp"

namespace ptm {
namespace {

constexpr std::size_t text_chunk_bytes = 1 << 17;
constexpr std::size_t max_line_bytes = 1 << 20;
constexpr std::string_view separators = "\t;,| ";

bool is_comment(std::string_view line) {
  if (starts_with_spreadsheet_error(line)) return false;
  return line.starts_with('#') || line.starts_with('%') || line.starts_with("//") ||
         line.starts_with("\"#");
}

/// Spreadsheets save an empty row as its separators, and DOS ends a file with Ctrl-Z.
bool is_blank(std::string_view line) {
  return line.find_first_not_of("\t;,| \"\x1A") == std::string_view::npos;
}

/// A number, or what programs write in place of a missing one.
bool is_numeric(std::string_view field) {
  const std::string word = lower_case(field);
  return !std::isnan(parse_written_number(field).value) || word == "nan" || word == "na" ||
         word == "n/a" || word == "null" || starts_with_spreadsheet_error(field);
}

class TextRecords {
 public:
  TextRecords(InputFile& file, const std::vector<std::string>& columns, RecordSink& sink)
      : file_(file), sink_(sink), given_(columns) {}

  void read() {
    TextReader reader(file_);
    Phase phase(0, "rows");
    std::string text;
    for (bool more = true; more;) {
      more = reader.append_to(text, text_chunk_bytes);
      if (!more) text += '\n';
      // A last carriage return waits for the line feed that may follow it.
      const std::size_t end = std::string_view(text)
                                  .substr(0, text.size() - (text.ends_with('\r') ? 1 : 0))
                                  .find_last_of("\r\n") +
                              1;
      if (end == 0 && text.size() > max_line_bytes) {
        refuse("the line is longer than 1 MB; check that this is a text file with one run a line");
      }
      const std::uint64_t before = line_;
      read_lines(text.data(), text.data() + end);
      text.erase(0, end);
      if (!counts_.empty()) sink_.add(counts_);
      counts_.clear();
      phase.advance(static_cast<double>(line_ - before));
    }
    if (slot_of_.empty()) {
      throw InputError(fmt::format(
          "{}: there are no records{}", file_.name(),
          header_.empty() && given_.empty()
              ? " under a header such as a2,b2; add one, or name the columns with --columns"
              : "; check the file"));
    }
  }

 private:
  [[noreturn]] void refuse(std::string_view problem) const {
    throw InputError(fmt::format("{}:{}: {}", file_.name(), line_, problem));
  }

  /// The text ends with a line end.
  void read_lines(const char* at, const char* end) {
    while (at < end) {
      ++line_;
      const char* stop = slot_of_.empty() ? nullptr : read_plain_row(at);
      if (stop == nullptr) {
        stop = std::find_if(at, end, [](char symbol) { return symbol == '\n' || symbol == '\r'; });
        read_line({at, stop});
      }
      at = stop + (stop[0] == '\r' && stop + 1 < end && stop[1] == '\n' ? 2 : 1);
    }
  }

  /// The fast way, for a row of bare whole numbers. Returns its line end, or null for any other.
  const char* read_plain_row(const char* at) {
    for (std::size_t field = 0; field < slot_of_.size(); ++field) {
      const int slot = slot_of_[field];
      const char* start = at;
      if (slot >= 0) {
        std::uint64_t value = 0;
        for (unsigned digit = 0; (digit = static_cast<unsigned char>(*at) - '0') < 10; ++at)
          value = 10 * value + digit;
        if (at == start || at - start > (slot < detectors_ ? 5 : 15)) return nullptr;
        row_[slot] = static_cast<std::int64_t>(value);
      } else {
        if (field == 0 && (*at == '#' || *at == '%' || *at == '/' || *at == ' ')) return nullptr;
        while (*at != separator_ && static_cast<unsigned char>(*at) >= ' ' && *at != '"') ++at;
        if (at == start && separator_ == ' ') return nullptr;
      }
      if (field + 1 < slot_of_.size() && *at++ != separator_) return nullptr;
    }
    if ((*at != '\n' && *at != '\r') || !layout_.knows_circuit(row_.data())) return nullptr;
    for (const std::int64_t count : row_) counts_.push_back(count);
    return at;
  }

  void read_line(std::string_view line) {
    if (line.starts_with("\xEF\xBB\xBF")) line.remove_prefix(3);  // of a file that was appended
    const std::string_view bare = trimmed(line);
    if (is_blank(bare)) return;
    if (slot_of_.empty() && !starts_data(line)) return;
    if (is_comment(bare) || bare == header_line_) return;
    split_fields(line, separator_, fields_);
    while (fields_.size() > slot_of_.size() && fields_.back().empty()) fields_.pop_back();
    while (fields_.size() < slot_of_.size() && layout_.field_names[fields_.size()].empty())
      fields_.emplace_back();
    if (fields_.size() != slot_of_.size()) {
      refuse(fmt::format(
          "the row has {} fields and there are {} columns; {}", fields_.size(), slot_of_.size(),
          fields_.size() < slot_of_.size() ? "a count may be missing"
                                           : "put quotes around text that holds a separator"));
    }
    for (std::size_t slot = 0; slot < layout_.width(); ++slot) {
      const std::size_t field = layout_.field_of(slot);
      const WrittenNumber number = parse_written_number(fields_[field]);
      std::string problem = layout_.problem_with(number.value, slot);
      if (problem.empty() && number.ambiguous && layout_.count_field == field) {
        problem = "may have decimals or a separator of thousands; write it without either";
      }
      if (!problem.empty())
        refuse(fmt::format("{} = `{}` {}", layout_.field_names[field], fields_[field].substr(0, 40),
                           problem));
      counts_.push_back(static_cast<std::int64_t>(number.value));
    }
  }

  /// Looks at a line before the data. The last one that names detectors is the header.
  bool starts_data(std::string_view line) {
    const bool comment = is_comment(trimmed(line));
    if (take_header(
            comment ? line.substr(std::min(line.size(), line.find_first_not_of("#%/ \t\""))) : line,
            comment)) {
      header_line_ = trimmed(line);
      return false;
    }
    if (comment) return false;
    const std::vector<std::string>& names = given_.empty() ? header_ : given_;
    // Under a true header every line is data. Elsewhere, lines without counts are titles.
    if (header_.empty() || header_in_comment_) {
      if (!holds_counts(line, names)) return false;
      if (names.empty())
        refuse(
            "the data start without a header; add one such as a2,b2, or name the columns with "
            "--columns");
    }
    layout_ = RecordLayout(
        file_.name(),
        given_.empty() ? fmt::format("{}:{}", file_.name(), header_number_) : "--columns", names,
        sink_.kind());
    if (!given_.empty() && !header_.empty() && given_ != header_) {
      note(fmt::format("{}: --columns is used in place of the file's header", file_.name()));
    }
    choose_separator(line, names.size());
    slot_of_.assign(names.size(), -1);
    for (std::size_t slot = 0; slot < layout_.width(); ++slot)
      slot_of_[layout_.field_of(slot)] = static_cast<int>(slot);
    detectors_ = static_cast<int>(layout_.detectors.size());
    row_.resize(layout_.width());
    sink_.begin(layout_);
    return true;
  }

  bool take_header(std::string_view line, bool comment) {
    if (comment && !header_.empty() && !header_in_comment_) return false;
    std::ptrdiff_t most = 1;
    for (const char separator : separators) {
      split_fields(line, separator, fields_);
      const auto detectors = std::count_if(
          fields_.begin(), fields_.end(),
          [](std::string_view field) { return parse_detector_name(field).has_value(); });
      if (detectors <= most) continue;
      most = detectors;
      header_.assign(fields_.begin(), fields_.end());
      separator_ = separator;
      header_number_ = line_;
      header_in_comment_ = comment;
    }
    return most > 1;
  }

  bool holds_counts(std::string_view line, const std::vector<std::string>& names) {
    for (const char separator : separators) {
      split_fields(line, separator, fields_);
      if (fields_.size() >= 2 && std::all_of(fields_.begin(), fields_.end(), is_numeric))
        return true;
      if (names.empty() || fields_.size() > names.size()) continue;
      for (std::size_t i = 0;
           i < fields_.size() && (fields_.size() == names.size() || is_numeric(fields_[0])); ++i) {
        if (parse_detector_name(names[i]) && is_numeric(fields_[i])) return true;
      }
    }
    return false;
  }

  /// The header's separator, unless only another gives the row its fields.
  void choose_separator(std::string_view line, std::size_t columns) {
    const bool trusted = !header_.empty() && !header_in_comment_;
    if (trusted && line.find(separator_) != std::string_view::npos && separator_ != ' ') return;
    for (const char separator :
         (trusted ? std::string(1, separator_) : "") + std::string(separators)) {
      split_fields(line, separator, fields_);
      while (fields_.size() > columns && fields_.back().empty()) fields_.pop_back();
      if (fields_.size() != columns) continue;
      separator_ = separator;
      return;
    }
  }

  InputFile& file_;
  RecordSink& sink_;
  const std::vector<std::string>& given_;
  std::vector<std::string> header_;
  std::string header_line_;
  std::uint64_t line_ = 0, header_number_ = 0;
  bool header_in_comment_ = false;
  char separator_ = ',';
  RecordLayout layout_;
  std::vector<int> slot_of_;  ///< for each field, or -1; empty until the data start
  int detectors_ = 0;
  std::vector<std::string_view> fields_;
  std::vector<std::int64_t> row_, counts_;
};

}  // namespace

void read_text_records(InputFile& file, const std::vector<std::string>& columns, RecordSink& sink) {
  TextRecords(file, columns, sink).read();
}

}  // namespace ptm
