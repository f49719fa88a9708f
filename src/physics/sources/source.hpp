#pragma once

#include <map>
#include <vector>

#include "physics/sources/copy.hpp"

namespace ptm {

/// All the copies that an experiment uses.
struct Source {
  Copy base;
  std::map<int, Copy> overrides = {};  ///< by index, counted from 0

  [[nodiscard]] const Copy& copy(int index) const;
  [[nodiscard]] bool has_noise(Per per) const;
  /// The noisy parameters of the first `copies` copies whose draws the copies share.
  [[nodiscard]] std::vector<Parameter> shared_noise(int copies) const;
  /// The source with those parameters fixed that `draws` has a value for.
  [[nodiscard]] Source fixed(const Draws& draws) const;
  [[nodiscard]] bool emits_strays(int copies) const;
  /// Whether the first `copies` copies are all prepared alike.
  [[nodiscard]] bool alike(int copies) const;

  /// A shared draw that is truncated must stay in range for every copy that uses it. Call this
  /// once the copies are set. Throws `ArgumentError` if no draw can serve them all.
  void reconcile_shared_draws();

  template <class Visitor>
  void for_each_copy(Visitor visit) {
    visit(base);
    for (auto& entry : overrides) visit(entry.second);
  }
  void change_noise(const ParameterVisitor& change);
};

/// Lists the different preparations among a source's first copies; copy i is `copies[which[i]]`.
struct DistinctCopies {
  std::vector<const Copy*> copies;
  std::vector<int> which;

  DistinctCopies(const Source& source, int count);

  /// Returns the copy that enters each port.
  [[nodiscard]] std::vector<Copy> in_order() const;
};

}  // namespace ptm
