#pragma once

#include <memory>

#include "physics/optics/generating/gamma_table.hpp"
#include "physics/optics/generating/readout_rule.hpp"
#include "physics/optics/product_blocks.hpp"

namespace ptm {

/// The choices of one block from each copy that can contribute.
struct BlockChoices {
  std::vector<std::vector<ProductBlock>> states;
  std::vector<int> which;   ///< each copy's state
  std::vector<int> blocks;  ///< choice after choice

  [[nodiscard]] int order() const { return static_cast<int>(which.size()); }
  [[nodiscard]] std::size_t size() const { return blocks.size() / which.size(); }
  [[nodiscard]] const ProductBlock& block(std::size_t choice, int copy) const {
    return states[which[copy]][blocks[choice * which.size() + copy]];
  }
  /// Counts the products of one term from each block of a choice.
  [[nodiscard]] double products(std::size_t choice) const;
};

/// The tables of Gamma that one side needs.
struct SideShapes {
  std::vector<GammaShape> shapes;
  std::vector<int> of_choice;  ///< each choice's shape; empty if all take the first
  GammaShape::Cost cost;

  SideShapes(const BlockChoices& choices, int side, const Modes& modes, int cut);
};

/// Tr[X Gamma(M)] for each product X of the copies' operators on one side.
///
/// The elements of Gamma that the operators meet are the leaves of a tree with a level for each
/// copy. For a mean they are first summed over the points. Then the copies are contracted in turn.
class FockSide {
 public:
  FockSide(const BlockChoices& choices, int side, const Modes& modes, int cut,
           const SideShapes& shapes);

  /// A row for each outcome, and a column for each product.
  [[nodiscard]] Matrix response(const SideRule& rule, const SideOptics& optics) const;

 private:
  struct Node {
    int label;
    int end;  ///< of its children, which start at the end of the previous node's
  };
  class Growth;

  void share_elements();
  /// Turns a value for each list of elements into one for each leaf.
  template <class Number>
  std::vector<Number> for_leaves(const std::vector<Number>& values) const;
  template <class Number>
  void contract(std::size_t choice, int copy, int first, int end, const Number* leaves,
                std::vector<std::vector<Number>>& sums) const;
  template <class Number, class Store>
  void for_each_product(const std::vector<Number>& values, Store store) const;

  const BlockChoices& choices_;
  int side_, modes_;
  std::vector<GammaTable> tables_;
  std::vector<int> table_starts_{0};
  std::vector<std::vector<Node>> levels_;
  std::vector<int> choice_ends_;  ///< in the last level
  /// The elements that a leaf multiplies, one for each mode. Leaves with the same share them.
  std::vector<int> elements_;
  std::vector<int> shared_;  ///< each leaf's place among those; empty if all have their own
};

}  // namespace ptm
