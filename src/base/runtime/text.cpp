#include "base/runtime/text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <boost/locale/utf.hpp>

#include <algorithm>
#include <numeric>

namespace ptm {
namespace {

/// Edits from one word to the other, where swapping two neighbours counts as one.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> older(to.size() + 1), old(to.size() + 1), row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= from.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= to.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (from[i - 1] != to[j - 1])});
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  const std::size_t first = text.find_first_not_of(blanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t end = 0; (end = text.find(separator)) != std::string_view::npos;) {
    parts.push_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  parts.push_back(text);
  return parts;
}

std::string suggestion(std::string_view word, std::span<const std::string_view> names) {
  const std::string lower = lower_case(word);
  std::string_view best;
  std::size_t least = std::min<std::size_t>(3, 1 + word.size() / 3) + 1;
  for (const std::string_view name : names) {
    const std::size_t distance = edit_distance(lower, name);
    if (distance < least) {
      least = distance;
      best = name;
    }
  }
  if (!best.empty()) return fmt::format("did you mean `{}`?", best);
  return names.empty() ? "remove it" : fmt::format("use one of: {}", fmt::join(names, ", "));
}

std::string describe_seconds(double seconds) {
  constexpr double hour = 3600, day = 24 * hour, year = 365.25 * day;
  if (seconds < 120) return fmt::format("{:.0f} s", seconds);
  if (seconds < 2 * hour) return fmt::format("{:.3g} min", seconds / 60);
  if (seconds < 2 * day) return fmt::format("{:.3g} h", seconds / hour);
  if (seconds < 2 * year) return fmt::format("{:.3g} days", seconds / day);
  return fmt::format("{:.3g} years", seconds / year);
}

std::string describe_bytes(double bytes) {
  if (bytes < 1e9) return fmt::format("{:.3g} MB", bytes / 1e6);
  if (bytes < 1e12) return fmt::format("{:.3g} GB", bytes / 1e9);
  return fmt::format("{:.3g} TB", bytes / 1e12);
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

std::string printable(std::string_view text, std::string_view kept) {
  namespace utf = boost::locale::utf;
  std::string shown;
  for (const char *at = text.data(), *end = at + text.size(); at != end;) {
    const char* first = at;
    utf::code_point code = utf::utf_traits<char>::decode(at, end);
    // A terminal may take a byte that is no UTF-8 for Latin-1.
    if (code == utf::illegal || code == utf::incomplete) {
      code = static_cast<unsigned char>(*first);
      at = first + 1;
    }
    if ((code < 0x20 || (code >= 0x7f && code < 0xa0)) && kept.find(*first) == kept.npos) {
      shown += fmt::format("\\u{:04x}", code);
    } else {
      shown.append(first, at);
    }
  }
  return shown;
}

}  // namespace ptm
