#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

namespace ptm {

/// Numbers the keys that it sees, and finds the connected groups that links between them form.
/// Sparse matrices fall into dense blocks this way.
class LinkedKeys {
 public:
  /// The key's number, in the order of first sight.
  int number(std::uint64_t key) {
    const auto [entry, is_new] = numbers_.try_emplace(key, static_cast<int>(parents_.size()));
    if (is_new) parents_.push_back(entry->second);
    return entry->second;
  }

  void link(int first, int second) { parents_[root(first)] = root(second); }

  /// Each number's group. Groups count from 0, in the order of first sight.
  [[nodiscard]] std::vector<int> groups() {
    std::vector<int> of_root(parents_.size(), -1), of_number(parents_.size());
    int count = 0;
    for (std::size_t i = 0; i < parents_.size(); ++i) {
      int& group = of_root[root(static_cast<int>(i))];
      if (group < 0) group = count++;
      of_number[i] = group;
    }
    return of_number;
  }

 private:
  int root(int number) {
    while (parents_[number] != number) number = parents_[number] = parents_[parents_[number]];
    return number;
  }

  std::unordered_map<std::uint64_t, int> numbers_;
  std::vector<int> parents_;
};

}  // namespace ptm
