#include "physics/optics/generating/fock_side.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

/// Sorting more leaves than this would take too much memory.
constexpr std::size_t max_shared_leaves = 1 << 20;
constexpr std::size_t max_leaves_in_lanes = 1 << 12;

/// The most photons that a block has in some modes, and whether it has coherences there.
struct BlockExtent {
  int ket = 0, bra = 0;
  bool diagonal = true;
};

BlockExtent extent_of(const ProductBlock& block, int side, const Modes& modes, std::size_t first,
                      std::size_t end) {
  BlockExtent extent;
  for (std::size_t mode = first; mode < end; ++mode) {
    const int stride = modes.stride(mode), size = modes.sizes[mode];
    for (const auto& label : block.labels[side]) {
      const int ket = label.first / stride % size, bra = label.second / stride % size;
      extent = {std::max(extent.ket, ket), std::max(extent.bra, bra),
                extent.diagonal && ket == bra};
    }
  }
  return extent;
}

void widen(GammaShape& shape, int port, const BlockExtent& extent) {
  shape.ket[port] = std::max(shape.ket[port], extent.ket);
  shape.bra[port] = std::max(shape.bra[port], extent.bra);
  if (!extent.diagonal) shape.kind = GammaShape::Kind::general;
}

GammaShape::Cost operator+(const GammaShape::Cost& a, const GammaShape::Cost& b) {
  return {a.entries + b.entries, a.bytes + b.bytes, a.work + b.work};
}

Complex scaled(Complex value, Complex factor) { return times(value, factor); }
ComplexLanes scaled(const ComplexLanes& value, Complex factor) {
  return value * ComplexLanes(factor);
}

}  // namespace

double BlockChoices::products(std::size_t choice) const {
  double count = 1;
  for (int copy = 0; copy < order(); ++copy)
    count *= static_cast<double>(block(choice, copy).terms());
  return count;
}

SideShapes::SideShapes(const BlockChoices& choices, int side, const Modes& modes, int cut) {
  const int order = choices.order();
  const GammaShape empty{std::vector<int>(order), std::vector<int>(order)};
  std::vector<std::vector<BlockExtent>> extents;
  for (const std::vector<ProductBlock>& blocks : choices.states) {
    extents.emplace_back();
    for (const ProductBlock& block : blocks)
      extents.back().push_back(extent_of(block, side, modes, 0, modes.interfering()));
  }
  shapes = {empty};
  for (int copy = 0; copy < order; ++copy) {
    for (const BlockExtent& extent : extents[choices.which[copy]])
      widen(shapes.front(), copy, extent);
  }
  cost = shapes.front().cost(cut);
  if (modes.strays) {
    const std::vector<int> most(order, modes.sizes.back() - 1);
    cost = cost + shapes.emplace_back(GammaShape{most, most, GammaShape::Kind::stray}).cost(cut);
  }
  if (modes.sizes.size() > 1) return;

  // A state with few coherences, such as a NOON state, needs a few thin tables in place of that
  // one.
  std::map<GammaShape, int> thin;
  std::vector<int> numbers;
  GammaShape::Cost thin_cost;
  for (std::size_t choice = 0; choice < choices.size(); ++choice) {
    GammaShape shape = empty;
    for (int copy = 0; copy < order; ++copy)
      widen(shape, copy, extents[choices.which[copy]][choices.blocks[choice * order + copy]]);
    const auto [entry, is_new] = thin.try_emplace(std::move(shape), static_cast<int>(thin.size()));
    numbers.push_back(entry->second);
    if (is_new) thin_cost = thin_cost + entry->first.cost(cut);
    if (thin_cost.work >= cost.work) return;
  }
  shapes.resize(thin.size());
  for (const auto& [shape, number] : thin) shapes[number] = shape;
  of_choice = std::move(numbers);
  cost = thin_cost;
}

/// Lists the entries of a choice that conserve the photons of each mode and stay within the cut.
class FockSide::Growth {
 public:
  Growth(FockSide& tree, const Modes& modes, int cut)
      : tree_(tree),
        modes_(modes),
        cut_(cut),
        tables_(tree.modes_),
        codes_(2UL * tree.modes_ * (tree.choices_.order() + 1)) {
    for (const std::vector<ProductBlock>& blocks : tree.choices_.states) {
      labels_.emplace_back();
      for (const ProductBlock& block : blocks) labels_.back().push_back(sorted_labels(block));
    }
  }

  void add(std::size_t choice, int table) {
    choice_ = choice;
    std::ranges::fill(tables_, table);
    if (modes_.strays) tables_.back() = 1;
    grow(tree_.choices_.order() - 1, {});
  }

 private:
  /// Sums over modes and copies. `surplus` mixes those of the modes, and is 0 only if all are.
  struct Totals {
    std::uint64_t surplus = 0;
    int ket = 0, bra = 0;
  };
  struct Label {
    Totals totals;
    int number;
    std::vector<int> photons;  ///< the ket's and the bra's, for each mode
  };

  [[nodiscard]] std::vector<Label> sorted_labels(const ProductBlock& block) const {
    constexpr std::uint64_t mixer = 0x9E3779B97F4A7C15;
    std::vector<Label> labels;
    for (const auto& [ket, bra] : block.labels[tree_.side_]) {
      Label label{{}, static_cast<int>(labels.size()), {}};
      label.photons.reserve(2 * modes_.sizes.size());
      for (std::size_t mode = 0; mode < modes_.sizes.size(); ++mode) {
        const int in_ket = modes_.photons_in(mode, ket), in_bra = modes_.photons_in(mode, bra);
        label.photons.insert(label.photons.end(), {in_ket, in_bra});
        label.totals = {label.totals.surplus * mixer + in_ket - in_bra, label.totals.ket + in_ket,
                        label.totals.bra + in_bra};
      }
      labels.push_back(std::move(label));
    }
    std::ranges::sort(labels, {}, [](const Label& label) {
      return std::tuple(label.totals.surplus, label.totals.ket, label.number);
    });
    return labels;
  }

  void grow(int copy, Totals before) {
    const BlockChoices& choices = tree_.choices_;
    std::span<const Label> labels =
        labels_[choices.which[copy]][choices.blocks[choice_ * choices.order() + copy]];
    if (copy == 0) {
      const auto surplus = [](const Label& label) { return label.totals.surplus; };
      labels = {std::ranges::lower_bound(labels, 0 - before.surplus, {}, surplus),
                std::ranges::upper_bound(labels, 0 - before.surplus, {}, surplus)};
    }
    if (copy >= 2) interruption_point();
    const std::size_t width = 2 * tables_.size();
    int* codes = &codes_[copy * width];
    for (const Label& label : labels) {
      const Totals totals{before.surplus + label.totals.surplus, before.ket + label.totals.ket,
                          before.bra + label.totals.bra};
      if (std::max(totals.ket, totals.bra) > cut_) continue;
      for (std::size_t i = 0; i < width; i += 2) {
        const GammaTable& table = tree_.tables_[tables_[i / 2]];
        codes[i] = codes[width + i] + label.photons[i] * table.ket_stride(copy);
        codes[i + 1] = codes[width + i + 1] + label.photons[i + 1] * table.bra_stride(copy);
        if (copy == 0)
          tree_.elements_.push_back(tree_.table_starts_[tables_[i / 2]] +
                                    table.index(codes[i], codes[i + 1]));
      }
      const std::size_t children = copy == 0 ? 0 : tree_.levels_[copy - 1].size();
      if (copy > 0) grow(copy - 1, totals);
      if (copy == 0 || tree_.levels_[copy - 1].size() > children)
        tree_.levels_[copy].push_back(
            {label.number, copy == 0 ? 0 : static_cast<int>(tree_.levels_[copy - 1].size())});
    }
  }

  FockSide& tree_;
  const Modes& modes_;
  int cut_;
  std::size_t choice_ = 0;
  std::vector<int> tables_;  ///< for each mode
  std::vector<int>
      codes_;  ///< for each copy, the sums from it on, by mode, for the ket and the bra
  std::vector<std::vector<std::vector<Label>>> labels_;
};

FockSide::FockSide(const BlockChoices& choices, int side, const Modes& modes, int cut,
                   const SideShapes& shapes)
    : choices_(choices),
      side_(side),
      modes_(static_cast<int>(modes.sizes.size())),
      levels_(choices.order()) {
  for (const GammaShape& shape : shapes.shapes)
    table_starts_.push_back(table_starts_.back() + tables_.emplace_back(shape, cut).size());
  Growth growth(*this, modes, cut);
  for (std::size_t choice = 0; choice < choices.size(); ++choice) {
    growth.add(choice, shapes.of_choice.empty() ? 0 : shapes.of_choice[choice]);
    choice_ends_.push_back(static_cast<int>(levels_.back().size()));
  }
  if (modes_ > 1 && levels_.front().size() <= max_shared_leaves) share_elements();
}

void FockSide::share_elements() {
  const std::vector<int> all = std::exchange(elements_, {});
  const auto of = [&](std::size_t leaf) { return std::span(all).subspan(leaf * modes_, modes_); };
  std::vector<std::size_t> order(levels_.front().size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, std::ranges::lexicographical_compare, of);
  shared_.resize(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    if (i == 0 || !std::ranges::equal(of(order[i]), of(order[i - 1])))
      elements_.insert(elements_.end(), of(order[i]).begin(), of(order[i]).end());
    shared_[order[i]] = static_cast<int>(elements_.size()) / modes_ - 1;
  }
}

template <class Number>
std::vector<Number> FockSide::for_leaves(const std::vector<Number>& values) const {
  std::vector<Number> leaves(shared_.size());
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) leaves[leaf] = values[shared_[leaf]];
  return leaves;
}

/// Leaves in `sums[copy]` the sum over these nodes, for each product of terms up to this copy.
template <class Number>
void FockSide::contract(std::size_t choice, int copy, int first, int end, const Number* leaves,
                        std::vector<std::vector<Number>>& sums) const {
  const Matrix& factors = choices_.block(choice, copy).factors[side_];
  const std::size_t inner = sums[copy].size() / factors.cols();
  std::ranges::fill(sums[copy], Number());
  if (copy >= 2) interruption_point();
  for (int at = first; at < end; ++at) {
    const Node node = levels_[copy][at];
    if (copy > 0)
      contract(choice, copy - 1, at == 0 ? 0 : levels_[copy][at - 1].end, node.end, leaves, sums);
    const Number* below = copy == 0 ? leaves + at : sums[copy - 1].data();
    for (Eigen::Index term = 0; term < factors.cols(); ++term) {
      const Complex factor = factors(node.label, term);
      if (factor == 0.0) continue;
      Number* sum = &sums[copy][term * inner];
      for (std::size_t i = 0; i < inner; ++i) sum[i] += scaled(below[i], factor);
    }
  }
}

template <class Number, class Store>
void FockSide::for_each_product(const std::vector<Number>& values, Store store) const {
  const std::vector<Number> spread = for_leaves(values);
  const std::vector<Number>& leaves = shared_.empty() ? values : spread;
  std::vector<std::vector<Number>> sums(choices_.order());
  Eigen::Index column = 0;
  for (std::size_t choice = 0; choice < choices_.size(); ++choice) {
    for (int copy = 0; copy < choices_.order(); ++copy)
      sums[copy].resize((copy == 0 ? 1 : sums[copy - 1].size()) *
                        choices_.block(choice, copy).terms());
    contract(choice, choices_.order() - 1, choice == 0 ? 0 : choice_ends_[choice - 1],
             choice_ends_[choice], leaves.data(), sums);
    for (const Number& value : sums.back()) store(column++, value);
  }
}

Matrix FockSide::response(const SideRule& rule, const SideOptics& optics) const {
  constexpr int lanes = ComplexLanes::count;
  const int order = choices_.order();
  const Eigen::Index points = std::llround(rule.points());
  const std::size_t leaves = elements_.size() / modes_;
  double products = 0;
  for (std::size_t choice = 0; choice < choices_.size(); ++choice)
    products += choices_.products(choice);
  Matrix values(rule.table ? points : 1, std::llround(products)), complement;
  const Vector weights = rule.table ? Vector() : rule.weights();
  // A mean adds up its lanes at the end, unless that would take much memory.
  const bool in_lanes = rule.table || leaves <= max_leaves_in_lanes;
  std::vector<ComplexLanes> matrix(static_cast<std::size_t>(order) * order),
      elements(table_starts_.back()), at_points(in_lanes ? leaves : 0);
  std::vector<Complex> summed(rule.table ? 0 : leaves);
  Phase phase(static_cast<double>(points), "points");
  for (Eigen::Index first = 0; first < points; first += lanes) {
    const auto count = static_cast<int>(std::min<Eigen::Index>(lanes, points - first));
    ComplexLanes weight;
    for (int lane = 0; lane < count; ++lane) {
      optics.complement_at(rule, first + lane, complement);
      for (int i = 0; i < order; ++i) {
        for (int j = 0; j < order; ++j)
          matrix[i * order + j].set(lane, (i == j ? 1.0 : 0.0) - complement(i, j));
      }
      weight.set(lane, rule.table ? 1 : weights(first + lane));
    }
    for (std::size_t table = 0; table < tables_.size(); ++table)
      tables_[table].fill(matrix.data(), &elements[table_starts_[table]]);
    const int* element = elements_.data();
    // Neighbours mostly begin with the same element, which takes the weight.
    ComplexLanes weighted;
    for (std::size_t leaf = 0; leaf < leaves; ++leaf, element += modes_) {
      if (leaf == 0 || element[0] != element[-modes_])
        weighted = rule.table ? elements[element[0]] : weight * elements[element[0]];
      ComplexLanes product = weighted;
      for (int mode = 1; mode < modes_; ++mode) product = product * elements[element[mode]];
      if (rule.table) {
        at_points[leaf] = product;
      } else if (in_lanes) {
        at_points[leaf] += product;
      } else {
        summed[leaf] += product.sum();
      }
    }
    phase.advance(count);
    if (!rule.table) continue;
    for_each_product(at_points, [&](Eigen::Index column, const ComplexLanes& value) {
      for (int lane = 0; lane < count; ++lane) values(first + lane, column) = value[lane];
    });
  }
  if (rule.table) return rule.combine(std::move(values));
  for (std::size_t leaf = 0; leaf < at_points.size(); ++leaf) summed[leaf] = at_points[leaf].sum();
  for_each_product(summed, [&](Eigen::Index column, Complex value) { values(0, column) = value; });
  return values;
}

}  // namespace ptm
