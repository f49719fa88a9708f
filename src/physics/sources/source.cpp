#include "physics/sources/source.hpp"

#include <algorithm>
#include <cassert>

#include "ptm/error.hpp"

namespace ptm {

const Copy& Source::copy(int index) const {
  const auto found = overrides.find(index);
  return found == overrides.end() ? base : found->second;
}

void Source::change_noise(const ParameterVisitor& change) {
  for_each_copy([&](Copy& one) { one.change_noise(change); });
}

bool Source::has_noise(Per per) const {
  const auto has = [&](const Copy& one) {
    return std::ranges::count(one.noise(), per, &Parameter::per) > 0;
  };
  return has(base) ||
         std::ranges::any_of(overrides, [&](const auto& entry) { return has(entry.second); });
}

std::vector<Parameter> Source::shared_noise(int copies) const {
  std::vector<Parameter> shared;
  for (int index = 0; index < (alike(copies) ? 1 : copies); ++index) {
    for (const Parameter& parameter : copy(index).noise()) {
      if (parameter.shared()) shared.push_back(parameter);
    }
  }
  return shared;
}

Source Source::fixed(const Draws& draws) const {
  Source result = *this;
  result.change_noise([&](Parameter& parameter) { parameter = draws.fix(parameter); });
  return result;
}

void Source::reconcile_shared_draws() {
  std::map<std::uint64_t, Parameter> first_users;
  change_noise([&](const Parameter& parameter) {
    Parameter& first = first_users.try_emplace(parameter.draw, parameter).first->second;
    if (first.per != parameter.per || first.bounds != parameter.bounds ||
        first.correlation != parameter.correlation) {
      throw ArgumentError(
          "noise",
          "a parameter's noise differs in `per`, `bounds` or `correlation` within one group; give "
          "each kind a group of its own");
    }
    first.window = {std::max(first.window.low, parameter.window.low),
                    std::min(first.window.high, parameter.window.high)};
  });
  change_noise([&](Parameter& parameter) {
    if (parameter.shared()) parameter.window = first_users.at(parameter.draw).window;
    if (parameter.window.low >= parameter.window.high)
      throw ArgumentError("noise", "no truncated draw keeps every copy in range; clip it");
  });
}

bool Source::emits_strays(int copies) const {
  for (int index = 0; index < copies; ++index) {
    if (copy(index).family->emits_strays()) return true;
  }
  return false;
}

bool Source::alike(int copies) const {
  return overrides.empty() || overrides.begin()->first >= copies;
}

DistinctCopies::DistinctCopies(const Source& source, int count) {
  assert(count >= 1);
  which.reserve(count);
  for (int index = 0; index < count; ++index) {
    const Copy* copy = &source.copy(index);
    which.push_back(
        static_cast<int>(std::find(copies.begin(), copies.end(), copy) - copies.begin()));
    if (which.back() == std::ssize(copies)) copies.push_back(copy);
  }
}

std::vector<Copy> DistinctCopies::in_order() const {
  std::vector<Copy> all;
  all.reserve(which.size());
  for (const int own : which) all.push_back(*copies[own]);
  return all;
}

}  // namespace ptm
