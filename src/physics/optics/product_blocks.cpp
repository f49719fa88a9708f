#include "physics/optics/product_blocks.hpp"

#include <algorithm>

#include "base/math/linked_keys.hpp"

namespace ptm {
namespace {

constexpr double negligible_entry = 2e-16;

/// A dense block of the state, realigned: rows are Alice's (ket, bra) and columns are Bob's.
struct RealignedBlock {
  std::array<std::vector<std::pair<int, int>>, 2> labels;
  Matrix matrix;
};

std::vector<RealignedBlock> realigned_blocks(const FockState& state, std::array<int, 2> cuts) {
  const auto kept = [&](const FockState::Entry& entry) {
    return std::max(state.modes_a.photons(entry.a), state.modes_a.photons(entry.a_prime)) <=
               cuts[0] &&
           std::max(state.modes_b.photons(entry.b), state.modes_b.photons(entry.b_prime)) <=
               cuts[1];
  };
  struct Label {
    int side, ket, bra, position;
  };
  LinkedKeys keys;
  std::vector<Label> labels;
  const auto number = [&](int side, int ket, int bra) {
    const int found = keys.number((static_cast<std::uint64_t>(ket) << 32 | bra) << 1 | side);
    if (found == std::ssize(labels)) labels.push_back({side, ket, bra, 0});
    return found;
  };
  for (const FockState::Entry& entry : state.entries) {
    if (!kept(entry)) continue;
    const int row = number(0, entry.a, entry.a_prime);
    keys.link(row, number(1, entry.b, entry.b_prime));
  }
  const std::vector<int> block_of = keys.groups();
  std::vector<RealignedBlock> blocks;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    if (block_of[i] == std::ssize(blocks)) blocks.emplace_back();
    auto& own = blocks[block_of[i]].labels[labels[i].side];
    labels[i].position = static_cast<int>(own.size());
    own.emplace_back(labels[i].ket, labels[i].bra);
  }
  for (RealignedBlock& block : blocks) {
    check_entry_count(static_cast<double>(block.labels[0].size() * block.labels[1].size()));
    block.matrix.setZero(std::ssize(block.labels[0]), std::ssize(block.labels[1]));
  }
  for (const FockState::Entry& entry : state.entries) {
    if (!kept(entry)) continue;
    const int row = number(0, entry.a, entry.a_prime), column = number(1, entry.b, entry.b_prime);
    blocks[block_of[row]].matrix(labels[row].position, labels[column].position) = entry.value;
  }
  return blocks;
}

}  // namespace

std::vector<ProductBlock> product_blocks(const FockState& state, std::array<int, 2> cuts) {
  std::vector<ProductBlock> blocks;
  for (RealignedBlock& block : realigned_blocks(state, cuts)) {
    Factors factors = low_rank_factors(block.matrix, negligible_entry);
    const auto& rows = block.labels[0];
    const bool one_diagonal = std::all_of(rows.begin(), rows.end(), [&](std::pair<int, int> label) {
      return label.first - label.second == rows[0].first - rows[0].second;
    });
    // Without a gain in rank, single entries for Alice are better: number conservation then rules
    // out most of their combinations.
    if (!one_diagonal && 3 * factors.left.cols() > 2 * block.matrix.rows()) {
      factors = {Matrix::Identity(block.matrix.rows(), block.matrix.rows()), block.matrix};
    }
    if (factors.left.cols() > 0)
      blocks.push_back(
          {std::move(block.labels), {std::move(factors.left), factors.right.transpose()}});
  }
  return blocks;
}

}  // namespace ptm
