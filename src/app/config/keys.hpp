#pragma once

// A key is declared once: the declaration reads it, and describes it for `study_keys`. A number's
// name and range are those of the library's argument, and its default is that of the typed input.

#include <concepts>

#include "app/config/section.hpp"

namespace ptm {

struct KeyDescription {
  std::string name, type, fallback, range, meaning;
  std::string family = {};  ///< for the keys of a state
};

using KeyDescriptions = std::vector<KeyDescription>;

enum class Need { optional, required };

/// One key of a table that is read into a `Target`.
template <class Target>
struct Key {
  KeyDescription description;
  /// Empty for a key that is read together with another.
  std::function<void(const Section&, Target&)> read = {};
};

/// All keys of one table, in the order in which they are read.
template <class Target>
class Keys {
 public:
  Keys(std::initializer_list<Key<Target>> keys) : Keys(std::vector(keys)) {}
  explicit Keys(std::vector<Key<Target>> keys) : keys_(std::move(keys)) {
    for (const Key<Target>& key : keys_) names_.emplace_back(key.description.name);
  }
  Keys(const Keys&) = delete;
  Keys& operator=(const Keys&) = delete;

  /// Refuses any key but these and `others`.
  void expect(const Section& table, std::span<const std::string> others = {}) const {
    if (others.empty()) return table.expect_keys(names_);
    std::vector<std::string_view> all = names_;
    all.insert(all.end(), others.begin(), others.end());
    table.expect_keys(all);
  }
  /// Reads without `expect`.
  [[nodiscard]] Target values(const Section& table) const {
    Target target{};
    for (const Key<Target>& key : keys_) {
      if (key.read) key.read(table, target);
    }
    return target;
  }
  [[nodiscard]] Target read(const Section& table) const {
    expect(table);
    return values(table);
  }

  void describe(KeyDescriptions& all, std::string_view prefix, std::string_view family = {}) const {
    for (const Key<Target>& key : keys_) {
      all.push_back(key.description);
      all.back().name.insert(0, prefix);
      all.back().family = family;
    }
  }

 private:
  std::vector<Key<Target>> keys_;
  std::vector<std::string_view> names_;
};

/// A `fallback` that is empty marks a required key.
KeyDescription number_description(const Argument& argument, std::string_view type,
                                  std::optional<double> fallback, std::string_view meaning);
KeyDescription choice_description(std::string_view name, std::span<const std::string_view> choices,
                                  std::size_t fallback, std::string_view meaning);
/// Such as "0 to 1"; empty if there are no bounds.
std::string range_text(Range range);

inline double nominal(double value) { return value; }
inline double nominal(const Noisy& value) { return value.value; }
inline double nominal(const NoisyComplex& value) { return value.size().value; }

/// A number, read as the member's type asks.
template <class Target, class Member>
Key<Target> key(const Argument& argument, Member Target::*member, Need need,
                std::string_view meaning) {
  static const Target defaults{};
  const auto fallback =
      need == Need::required ? std::nullopt : std::optional(nominal(defaults.*member));
  const auto described = [&](std::string_view type) {
    return number_description(argument, type, fallback, meaning);
  };
  if constexpr (std::same_as<Member, Noisy>) {
    return {described("parameter"), [=](const Section& table, Target& to) {
              to.*member = table.noisy(argument, fallback);
            }};
  } else if constexpr (std::same_as<Member, NoisyComplex>) {
    return {described("complex parameter"), [=](const Section& table, Target& to) {
              to.*member = table.noisy_complex(argument, fallback);
            }};
  } else if constexpr (std::integral<Member>) {
    const auto whole = fallback ? std::optional<std::int64_t>(defaults.*member) : std::nullopt;
    return {described("whole number"), [=](const Section& table, Target& to) {
              to.*member = static_cast<Member>(table.integer(argument, whole));
            }};
  } else {
    return {described("number"),
            [=](const Section& table, Target& to) { to.*member = table.real(argument, fallback); }};
  }
}

/// One of `choices`, which are in the order of the enumeration and outlive the key.
template <class Target, class Enumeration>
Key<Target> key(std::string_view name, std::span<const std::string_view> choices,
                Enumeration Target::*member, std::string_view meaning) {
  const auto fallback = static_cast<std::size_t>(Target{}.*member);
  return {choice_description(name, choices, fallback, meaning),
          [=](const Section& table, Target& to) {
            to.*member = static_cast<Enumeration>(table.choice(name, choices, fallback));
          }};
}

}  // namespace ptm
