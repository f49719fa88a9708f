#include "app/io/matrix_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <optional>
#include <utility>

#include "app/io/fields.hpp"
#include "app/io/text_file.hpp"
#include "base/runtime/activity.hpp"
#include "base/runtime/text.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

bool is_digit(char symbol) { return symbol >= '0' && symbol <= '9'; }

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  std::size_t at = text.find(from);
  if (at == std::string::npos) return;
  std::string result;
  std::size_t done = 0;
  for (; at != std::string::npos; at = text.find(from, done)) {
    result.append(text, done, at - done).append(to);
    done = at + from.size();
  }
  text = result.append(text, done);
}

/// Blanks comments but keeps their line ends, and unifies the spellings of signs and exponents.
std::string without_comments(std::string_view original) {
  std::string text(original);
  replace_all(text, "\xE2\x88\x92", "-");  // the minus sign
  replace_all(text, "\xC2\xA0", " ");      // the no-break space
  replace_all(text, "*^", "e");
  for (std::size_t i = 0; i < text.size(); ++i) {
    const std::string_view rest = std::string_view(text).substr(i);
    const bool percent = rest[0] == '%' && (i == 0 || !is_digit(text[i - 1]));
    std::size_t length = 0;
    if ((rest[0] == '#' && !starts_with_spreadsheet_error(rest)) || percent ||
        rest.starts_with("//"))
      length = rest.find('\n');
    if (rest.starts_with("(*") && rest.find("*)") != std::string_view::npos)
      length = rest.find("*)") + 2;
    for (std::size_t k = 0; k < std::min(length, rest.size()); ++k) {
      if (text[i + k] != '\n') text[i + k] = ' ';
    }
  }
  return text;
}

/// Outside brackets, a comma between digits is a decimal comma if semicolons or tabs separate the
/// numbers, and is never next to a blank.
void settle_decimal_commas(std::string& text) {
  if (text.find_first_of("[{.") != std::string::npos) return;
  if (text.find_first_of(";\t\"") == std::string::npos) return;
  const bool quoted_only = text.find_first_of(";\t") == std::string::npos;
  bool in_quotes = false;
  std::string changed = text;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '"') in_quotes = !in_quotes;
    if (text[i] != ',' || (quoted_only && !in_quotes)) continue;
    if (i == 0 || !is_digit(text[i - 1]) || !is_digit(text[i + 1])) return;
    changed[i] = '.';
  }
  text = changed;
}

/// Blanks the labels that pandas writes above and before the numbers. Only labels that count from
/// 0 show that the entries stand in their places.
void drop_labels(std::string& text, const std::string& name) {
  std::vector<std::string_view> lines = split(text, '\n'), labels, fields;
  std::erase_if(lines, [](std::string_view line) {
    return line.find_first_not_of("\t;, \"") == std::string_view::npos;
  });
  if (lines.size() < 2) return;
  const std::size_t cut = lines[0].find_first_of("\t;,");
  if (cut == std::string_view::npos) return;
  const char separator = lines[0][cut];
  split_fields(lines[0], separator, labels);
  split_fields(lines[1], separator, fields);
  const bool named =
      labels[0].size() > 1 && std::ranges::all_of(labels[0], [](unsigned char symbol) {
        return std::isalpha(symbol) != 0 || symbol == '_';
      });
  if (!(labels[0].empty() || named) || fields[0].empty() || fields.size() != labels.size()) return;
  const auto counts = [](std::string_view label, std::size_t place) {
    return parse_written_number(label).value + 1 == static_cast<double>(place);
  };
  bool counted = true;
  for (std::size_t i = 1; i < labels.size(); ++i)
    counted &= fields[i].empty() ? labels[i].empty() : counts(labels[i], i);
  for (std::size_t i = 1; i < lines.size(); ++i)
    counted &= counts(unquoted(lines[i].substr(0, lines[i].find(separator))), i);
  if (!counted) {
    throw InputError(fmt::format(
        "{}:{}: the first row and column seem to be labels, but do not count the numbers from "
        "0; save the numbers alone, with 0 in each empty field",
        name, 1 + std::count(std::as_const(text).data(), lines[0].data(), '\n')));
  }
  for (std::size_t i = 0; i < lines.size(); ++i) {
    std::fill_n(text.begin() + (lines[i].data() - text.data()),
                i == 0 ? lines[i].size() : lines[i].find(separator) + 1, ' ');
  }
  note(name + ": the first row and column are taken as labels");
}

/// What NumPy's `repr` puts behind the numbers.
void drop_array_attributes(std::string& text) {
  const std::size_t close = text.rfind(']');
  if (close == std::string::npos || !trimmed(text).ends_with(')')) return;
  if (text.find("dtype=", close) != std::string::npos)
    text.replace(close + 1, std::string::npos, ")");
}

bool in_one_bracket(std::string_view text) {
  return std::ranges::count(text, '[') == 1 && text.find_first_of(";{") == std::string_view::npos;
}

/// NumPy prints both parts of every complex number, each with a point.
bool prints_complex_numbers(std::string_view text) {
  const std::string_view inner = text.substr(text.find('['));
  const auto units = std::ranges::count(inner, 'j');
  return units > 0 && std::ranges::count(inner, '.') == 2 * units;
}

/// NumPy fills lines of up to 75 characters, and indents those that follow.
bool looks_wrapped(std::string_view text) {
  constexpr std::size_t least_filled_line = 40;
  const std::vector<std::string_view> lines = split(trimmed(text), '\n');
  return lines.size() > 1 && lines.front().size() >= least_filled_line &&
         lines.back().starts_with(' ');
}

class MatrixParser {
 public:
  /// `as_numpy` reads one pair of brackets as NumPy prints a vector: it may wrap, and a complex
  /// number may have blanks before its second sign.
  MatrixParser(std::string_view text, const std::string& name, bool as_numpy)
      : text_(text), name_(name), wraps_from_(as_numpy ? 1 : 2) {}

  Array parse() {
    while (at_ < text_.size()) step();
    if (depth_ > 0) refuse("a bracket is never closed; check that the file is whole");
    end_row();
    if (array_.rows == 0) refuse("there are no numbers; check the file");
    return std::move(array_);
  }

 private:
  [[noreturn]] void refuse(std::string_view problem) const {
    throw InputError(fmt::format(
        "{}:{}: {}", name_,
        1 + std::count(text_.begin(), text_.begin() + std::min(at_, text_.size()), '\n'), problem));
  }

  [[nodiscard]] char peek(std::size_t ahead = 0) const {
    return at_ + ahead < text_.size() ? text_[at_ + ahead] : '\n';
  }
  /// Inside nested lists a number may wrap over lines.
  void skip_spaces() {
    while (peek() == ' ' || (depth_ >= wraps_from_ && peek() == '\n' && at_ < text_.size())) ++at_;
  }

  void step() {
    const char symbol = peek();
    if (symbol == '\n') {
      // Nested lists end their rows with brackets, and may wrap inside them.
      if (depth_ < wraps_from_ && !(depth_ == 1 && separated_)) end_row();

    } else if (symbol == '[' || symbol == '{') {
      ++depth_;
    } else if (symbol == ']' || symbol == '}') {
      if (--depth_ < 0) refuse("a bracket is closed that was never opened; check the file");
      end_row();
    } else if (symbol == ';' && depth_ > 0) {
      end_row();
    } else if (symbol == ',' || symbol == ';') {
      gap_ |= separated_ || (depth_ == 0 && in_row_ == 0);
      separated_ = true;
    } else if (symbol != ' ' && symbol != '\t' && symbol != '"') {
      if (!skip_wrapper()) add_entry();
      return;
    }
    ++at_;
  }

  /// Skips what stands around a literal, such as `rho =`, `ComplexF64[` and `array([...])`.
  bool skip_wrapper() {
    if (depth_ > 0) return false;
    if (wrapped_ && peek() == ')') {
      ++at_;
      wrapped_ = false;
      return true;
    }
    if (in_row_ > 0 || array_.rows > 0) return false;
    const std::size_t end = text_.find_first_not_of(
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.= (", at_);
    if (end == std::string_view::npos || std::isalpha(static_cast<unsigned char>(peek())) == 0) {
      return false;
    }
    const std::string_view lead = trimmed(text_.substr(at_, end - at_));
    if (text_[end] != '[' && text_[end] != '{' && !lead.ends_with('=')) return false;
    wrapped_ = lead.ends_with('(');
    at_ = end;
    return true;
  }

  std::optional<double> unsigned_real() {
    if (!is_digit(peek()) && !(peek() == '.' && is_digit(peek(1)))) return {};
    double value = 0;
    const char* last = text_.data() + text_.size();
    const auto [end, error] = std::from_chars(text_.data() + at_, last, value);
    const std::string_view digits(text_.data() + at_, end - (text_.data() + at_));
    const bool underflow = digits.find('-') != std::string_view::npos;
    if (error != std::errc() && !underflow) return {};
    at_ += digits.size();
    if (peek() == '`') {  // Mathematica's precision mark
      for (++at_; is_digit(peek()) || peek() == '.';) ++at_;
    }
    // An exponent after that mark, in Julia's Float32, or in Fortran's style.
    if (std::string_view("efdD").find(peek()) != std::string_view::npos) {
      const std::size_t skip = peek(1) == '+' ? 2 : 1;
      int exponent = 0;
      const auto parsed = std::from_chars(text_.data() + at_ + skip, last, exponent);
      if (parsed.ec == std::errc()) {
        value *= std::pow(10.0, exponent);
        at_ = parsed.ptr - text_.data();
      }
    }
    return value;
  }

  bool take_unit() {
    const std::size_t length = peek() == 'i' && peek(1) == 'm' ? 2 : 1;
    if (std::string_view("ijIJ").find(peek()) == std::string_view::npos) return false;
    if (std::isalpha(static_cast<unsigned char>(peek(length))) != 0) return false;
    at_ += length;
    return true;
  }

  /// A signed real or imaginary number, perhaps over a denominator.
  std::optional<Complex> term(bool& imaginary) {
    double sign = 1;
    for (; peek() == '+' || peek() == '-'; skip_spaces()) sign *= text_[at_++] == '-' ? -1 : 1;
    std::optional<double> size = unsigned_real();
    const auto divide = [&] {
      if (peek() != '/') return;
      ++at_;
      const std::optional<double> below = unsigned_real();
      size = below ? std::optional(size.value_or(1) / *below) : std::nullopt;
    };
    if (size) divide();
    const std::size_t bare_end = at_;
    // Mathematica prints a product with a blank: "0.5 I".
    if (size && (peek() == '*' || (peek() == ' ' && peek(1) == 'I' && depth_ > 0))) ++at_;
    imaginary = take_unit();
    if (imaginary) {
      size = size.value_or(1);
      divide();
    } else {
      at_ = bare_end;
    }
    if (!size || !std::isfinite(*size)) return {};
    array_.real &= !imaginary;
    return imaginary ? Complex(0, sign * *size) : Complex(sign * *size);
  }

  std::optional<Complex> entry() {
    const bool enclosed = peek() == '(';
    if (enclosed) {
      ++at_;
      skip_spaces();
    }
    bool imaginary = false;
    std::optional<Complex> value = term(imaginary);
    if (!value) return {};
    // "1 + 2i" and "1+2i" are one number, and "1 +2i" is two, as in MATLAB. In nested brackets,
    // where NumPy pads its columns so, and in parentheses it is one.
    const std::size_t first_end = at_;
    skip_spaces();
    const bool sign = peek() == '+' || peek() == '-';
    const bool joined = at_ == first_end || peek(1) == ' ' || enclosed;
    bool second_imaginary = false;
    const std::optional<Complex> second = sign && !imaginary && (joined || depth_ >= wraps_from_)
                                              ? term(second_imaginary)
                                              : std::nullopt;
    if (second && second_imaginary) {
      *value += *second;
    } else if (sign && joined) {
      return {};
    } else if (enclosed && peek() == ',' && !imaginary) {  // C++ and Fortran: (re, im)
      ++at_;
      skip_spaces();
      const std::optional<Complex> part = term(imaginary);
      if (!part || imaginary) return {};
      value->imag(part->real());
      array_.real = false;
    } else {
      at_ = first_end;
    }
    if (enclosed) {
      skip_spaces();
      if (peek() != ')') return {};
      ++at_;
    }
    return std::string_view(" \t\n,;]}\"").find(peek()) == std::string_view::npos ? std::nullopt
                                                                                  : value;
  }

  void add_entry() {
    const std::size_t start = at_;
    const std::optional<Complex> value = entry();
    if (!value) {
      const std::size_t end = std::min(text_.find_first_of("\t\n,;", start), start + 30);
      refuse(
          fmt::format("`{}` is not a finite number; write 0.5, 1+2j or 1 + 2i, and start a line "
                      "of other text with #",
                      as_utf8(std::string(text_.substr(start, end - start)))));
    }
    if (gap_) refuse("a field is empty; write 0 in it");
    if (array_.values.size() == max_array_numbers) {
      refuse(fmt::format("there are more than {} numbers; use smaller cutoffs", max_array_numbers));
    }
    array_.values.push_back(*value);
    ++in_row_;
    separated_ = false;
  }

  void end_row() {
    interruption_point();
    separated_ = gap_ = false;
    if (in_row_ == 0) return;
    if (array_.rows++ == 0) array_.columns = in_row_;
    if (in_row_ != array_.columns) {
      refuse(fmt::format("this row has {} numbers and the first has {}; make them equal", in_row_,
                         array_.columns));
    }
    in_row_ = 0;
  }

  std::string_view text_, name_;
  int wraps_from_;
  Array array_{.real = true};
  std::size_t at_ = 0, in_row_ = 0;
  int depth_ = 0;
  bool separated_ = false;  ///< a separator has come since the last number
  bool gap_ = false;        ///< an empty field has come in this row
  bool wrapped_ = false;
};

}  // namespace

MatrixFile parse_matrix_text(std::string_view text, const std::string& name) {
  std::string plain = without_comments(text);
  settle_decimal_commas(plain);
  drop_labels(plain, name);
  drop_array_attributes(plain);
  if (!in_one_bracket(plain)) return {MatrixParser(plain, name, false).parse()};
  const bool wrapped = looks_wrapped(plain);
  if (prints_complex_numbers(plain) &&
      (wrapped || trimmed(plain).find('\n') == std::string_view::npos)) {
    // Rows of equal length may still be a matrix, which the caller knows better.
    Array vector = MatrixParser(plain, name, true).parse();
    if (std::ranges::count(plain.substr(plain.find('[')), 'j') == std::ssize(vector.values)) {
      const std::size_t lines = split(trimmed(plain), '\n').size();
      if (lines * lines == vector.values.size()) vector.rows = vector.columns = lines;
      return {std::move(vector), {}, wrapped};
    }
  }
  try {
    return {MatrixParser(plain, name, false).parse(), {}, wrapped};
  } catch (const InputError&) {
    if (!wrapped) throw;
    return {MatrixParser(plain, name, true).parse()};
  }
}

}  // namespace ptm
