#include "io/record_layout.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "ptm/error.hpp"
#include "runtime/activity.hpp"
#include "runtime/text.hpp"

namespace ptm {
namespace {

constexpr int max_recorded_order = 24;

/// The runs of letters and of digits in a name, in lower case.
std::vector<std::string> words_of(std::string_view name) {
  std::vector<std::string> words;
  int previous = 0;
  for (const char symbol : lower_case(name)) {
    const int kind = symbol >= 'a' && symbol <= 'z' ? 1 : symbol >= '0' && symbol <= '9' ? 2 : 0;
    if (kind != 0 && kind != previous) words.emplace_back();
    if (kind != 0) words.back() += symbol;
    previous = kind;
  }
  return words;
}

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

int number_in(const std::string& word) {
  int number = -1;
  std::from_chars(word.data(), word.data() + word.size(), number);
  return number;
}

}  // namespace

std::optional<DetectorColumn> parse_detector_name(std::string_view name) {
  std::vector<std::string> words = words_of(name);
  if (!words.empty() && is_one_of(words[0], {"na", "nb"})) words[0].erase(0, 1);
  if (!words.empty() && words[0] == "n") words.erase(words.begin());
  if (words.size() < 2) return {};
  if (number_in(words[0]) >= 0) std::swap(words[0], words[1]);
  if (!is_one_of(words[0], {"a", "b", "alice", "bob"}) || number_in(words[1]) < 1) return {};
  // All that may follow is the name of a mode.
  std::span mode = std::span(words).subspan(2);
  if (!mode.empty() && is_one_of(mode[0], {"m", "mode"})) mode = mode.subspan(1);
  if (mode.size() > 1 ||
      (mode.size() == 1 && number_in(mode[0]) < 0 && !is_one_of(mode[0], {"h", "v"})))
    return {};
  return DetectorColumn{std::string(trimmed(name)), 0, words[0][0] == 'a' ? 0 : 1,
                        number_in(words[1])};
}

RecordLayout::RecordLayout(std::string file, const std::string& where,
                           std::vector<std::string> names, RecordKind kind)
    : name(std::move(file)), field_names(std::move(names)) {
  const auto refuse = [&](std::string_view problem) {
    throw InputError(fmt::format("{}: {}", where, problem));
  };
  const bool randomized = kind == RecordKind::randomized;
  const int first_port = randomized ? 1 : 2;
  std::vector<std::string_view> unused;
  for (std::size_t field = 0; field < field_names.size(); ++field) {
    const std::string word = lower_case(trimmed(field_names[field]));
    std::optional<DetectorColumn> detector = parse_detector_name(word);
    if (detector && detector->port >= first_port) {
      detectors.push_back({field_names[field], field, detector->side, detector->port});
      order = std::max(order, detector->port);
    } else if (is_one_of(word, {"count", "counts", "occurrences"})) {
      if (count_field) refuse("there are two columns of counts; remove one");
      count_field = field;
    } else if (randomized && word == "circuit") {
      if (circuit_field) refuse("there are two columns of circuits; remove one");
      circuit_field = field;
    } else if (!word.empty() && word != "-" && word != "_") {
      unused.push_back(field_names[field]);
    }
  }
  for (const std::string_view column : unused) {
    if (count_field ||
        !is_one_of(lower_case(column), {"probability", "frequency", "freq", "weight"}))
      continue;
    refuse(
        fmt::format("the column `{}` suggests a histogram; if it holds numbers of runs, name it "
                    "`count`, and else give it another name or remove it",
                    column));
  }
  if (randomized && (!circuit_field || order != 3))
    refuse(
        "the randomised protocol needs the columns circuit, a1, a2, a3, b1, b2 and b3, and no "
        "further port; add or rename them");
  if (kind == RecordKind::unstated && order == 3 &&
      std::ranges::any_of(unused, [](std::string_view column) {
        return lower_case(trimmed(column)) == "circuit";
      })) {
    refuse(
        "the column `circuit` suggests the randomised protocol; add --protocol randomized, or "
        "--protocol fixed if every run had the three-copy circuit");
  }
  if (order == 0) refuse("no column is a detector; name them a2, b2, or a2, a3, b2, b3");
  if (order > max_recorded_order)
    refuse(fmt::format("port {} is above the limit of {}; rename that column", order,
                       max_recorded_order));
  for (int side = 0; side < 2; ++side) {
    const auto modes_at = [&](int port) {
      return std::count_if(detectors.begin(), detectors.end(), [&](const DetectorColumn& column) {
        return column.side == side && column.port == port;
      });
    };
    for (int port = first_port; port <= order; ++port) {
      if (modes_at(port) == 0) {
        refuse(fmt::format("order {} needs a column {}{}, which is missing; add or rename it",
                           order, "ab"[side], port));
      }
      if (modes_at(port) != modes_at(2)) {
        refuse(fmt::format(
            "{0}2 has {1} columns and {0}{2} has {3}; give every port one for each mode",
            "ab"[side], modes_at(2), port, modes_at(port)));
      }
    }
    if (modes_at(2) > 1)
      note(fmt::format("{}: the {} modes of side {} are summed", name, modes_at(2), "AB"[side]));
  }
  if (!unused.empty()) note(fmt::format("{}: columns not used: {}", name, fmt::join(unused, ", ")));
}

std::string RecordLayout::problem_with(double number, std::size_t slot) const {
  if (is_circuit(slot)) {
    return std::ranges::count(randomized_circuits, number) > 0
               ? ""
               : "is no circuit; write 12, 13, 23 or 123";
  }
  if (!std::isfinite(number)) return "is missing or not a number; fill it in, or remove the row";
  if (number < 0) return "is negative; a count is a whole number from 0 up";
  if (number != std::floor(number))
    return "is fractional; write a whole number, without separators of thousands";
  if (number > static_cast<double>(limit_of(slot)))
    return fmt::format("is above the limit of {}; check the column", limit_of(slot));
  return "";
}

}  // namespace ptm
