#include "physics/states/transposed_blocks.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/math/linked_keys.hpp"
#include "base/runtime/activity.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr int max_block = 4200;
/// Below this, threads cost more than they save.
constexpr int threaded_block = 64;

}  // namespace

TransposedBlocks::TransposedBlocks(std::span<const FockState> states) {
  const auto key = [](int a, int b) { return static_cast<std::uint64_t>(a) << 32 | b; };
  LinkedKeys keys;
  std::vector<std::pair<int, int>> places;
  for (const FockState& state : states) {
    for (const FockState::Entry& entry : state.entries) {
      const int row = keys.number(key(entry.a, entry.b_prime));
      places.emplace_back(row, keys.number(key(entry.a_prime, entry.b)));
      keys.link(row, places.back().second);
    }
  }
  const std::vector<int> block_of = keys.groups();
  std::vector<int> position(block_of.size());
  for (std::size_t i = 0; i < block_of.size(); ++i) {
    if (block_of[i] == std::ssize(sizes_)) sizes_.push_back(0);
    position[i] = sizes_[block_of[i]]++;
  }
  largest_ = *std::max_element(sizes_.begin(), sizes_.end());
  if (largest_ > max_block) {
    throw TooLarge(
        fmt::format("the partial transpose has a dense block of {} rows and the limit is "
                    "{}; lower the state's photon numbers, or raise `tolerance`",
                    largest_, max_block));
  }
  offsets_.push_back(0);
  for (const std::size_t size : sizes_) offsets_.push_back(offsets_.back() + size * size);
  check_entry_count(static_cast<double>(offsets_.back() * states.size()) / 4);
  auto place = places.begin();
  for (const FockState& state : states) {
    std::vector<Complex>& values = values_.emplace_back(offsets_.back());
    for (const FockState::Entry& entry : state.entries) {
      const auto [row, column] = *place++;
      const int index = block_of[row];
      values[offsets_[index] + position[column] * sizes_[index] + position[row]] = entry.value;
    }
  }
}

Eigen::Map<const Matrix> TransposedBlocks::block(int state, std::size_t index) const {
  return {&values_[state][offsets_[index]], sizes_[index], sizes_[index]};
}

Complex TransposedBlocks::trace(std::span<const int> states) const {
  Complex sum = 0;
  for (std::size_t index = 0; index < sizes_.size(); ++index) {
    interruption_point();
    if (sizes_[index] == 1) {
      Complex product = 1;
      for (const int state : states) product *= block(state, index)(0, 0);
      sum += product;
      continue;
    }
    Matrix product = block(states.front(), index);
    for (const int state : states.subspan(1, states.size() - 2)) {
      product = multiply(block(state, index), product);
    }
    sum += block(states.back(), index).conjugate().cwiseProduct(product).sum();
  }
  return sum;
}

std::vector<double> TransposedBlocks::eigenvalues(int state) const {
  std::vector<std::size_t> starts{0};
  for (const int size : sizes_) starts.push_back(starts.back() + size);
  std::vector<double> spectrum(starts.back());
  const auto diagonalise = [&](std::size_t index) {
    const auto matrix = block(state, index);
    double* out = &spectrum[starts[index]];
    if (sizes_[index] == 1) {
      out[0] = matrix(0, 0).real();
    } else if (sizes_[index] == 2) {
      const double middle = (matrix(0, 0).real() + matrix(1, 1).real()) / 2;
      const double half_gap = std::hypot(matrix(0, 0).real() - middle, std::abs(matrix(1, 0)));
      out[0] = middle - half_gap;
      out[1] = middle + half_gap;
    } else {
      Eigen::Map<RealVector>(out, sizes_[index]) = hermitian_eigenvalues(matrix);
    }
  };
  if (largest_ >= threaded_block) {
    parallel_for(sizes_.size(), diagonalise);
  } else {
    for (std::size_t index = 0; index < sizes_.size(); ++index) diagonalise(index);
  }
  return spectrum;
}

}  // namespace ptm
