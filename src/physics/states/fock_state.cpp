#include "physics/states/fock_state.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <tuple>

#include "base/runtime/text.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

constexpr double max_entries = 2e7;

auto position_of(const FockState::Entry& entry) {
  return std::tie(entry.a, entry.b, entry.a_prime, entry.b_prime);
}

int reindexed(int index, const Modes& from, const Modes& to) {
  int result = 0;
  for (std::size_t mode = 0; mode < to.sizes.size(); ++mode) {
    result =
        result * to.sizes[mode] + (mode < from.sizes.size() ? from.photons_in(mode, index) : 0);
  }
  return result;
}

void widen(Modes& modes, const Modes& other) {
  if (modes.interfering() != other.interfering()) {
    throw InputError(
        "the copies, or a mixture's components, have different numbers of modes on one side; give "
        "them the same number, with size 1 in `dims` for an empty mode");
  }
  if (other.strays && !modes.strays) modes.sizes.push_back(1);
  modes.strays |= other.strays;
  for (std::size_t mode = 0; mode < other.sizes.size(); ++mode) {
    modes.sizes[mode] = std::max(modes.sizes[mode], other.sizes[mode]);
  }
}

}  // namespace

int Modes::dimension() const { return stride(0) * sizes.front(); }

int Modes::stride(std::size_t mode) const {
  int product = 1;
  for (std::size_t later = mode + 1; later < sizes.size(); ++later) product *= sizes[later];
  return product;
}

int Modes::photons(int index) const {
  if (sizes.size() == 1) return index;
  int total = 0;
  for (std::size_t mode = 0; mode < sizes.size(); ++mode) total += photons_in(mode, index);
  return total;
}

double FockState::trace() const {
  double sum = 0;
  for (const Entry& entry : entries) sum += entry.diagonal() ? entry.value.real() : 0;
  return sum;
}

std::vector<double> FockState::photon_numbers(int side) const {
  std::vector<double> probabilities;
  for (const Entry& entry : entries) {
    if (!entry.diagonal()) continue;
    const std::size_t photons = side == 0 ? modes_a.photons(entry.a) : modes_b.photons(entry.b);
    if (photons >= probabilities.size()) probabilities.resize(photons + 1);
    probabilities[photons] += entry.value.real();
  }
  return probabilities;
}

void FockState::sort() {
  std::sort(entries.begin(), entries.end(), [](const Entry& left, const Entry& right) {
    return position_of(left) < position_of(right);
  });
}

void FockState::embed(const Modes& larger_a, const Modes& larger_b) {
  if (larger_a.sizes.size() + larger_b.sizes.size() > 2 &&
      (larger_a != modes_a || larger_b != modes_b)) {
    for (Entry& entry : entries) {
      entry = {reindexed(entry.a, modes_a, larger_a), reindexed(entry.b, modes_b, larger_b),
               reindexed(entry.a_prime, modes_a, larger_a),
               reindexed(entry.b_prime, modes_b, larger_b), entry.value};
    }
  }
  modes_a = larger_a;
  modes_b = larger_b;
}

void FockState::add(double weight, FockState term) {
  for (Entry& entry : term.entries) entry.value *= weight;
  const Inexactness total{inexact.truncation + std::abs(weight) * term.inexact.truncation,
                          inexact.defect + std::abs(weight) * term.inexact.defect};
  if (modes_a.sizes.empty()) {
    *this = std::move(term);
  } else {
    share_modes({this, &term});
    std::vector<Entry> merged;
    merged.reserve(std::max(entries.size(), term.entries.size()));
    auto own = entries.begin();
    for (Entry entry : term.entries) {
      while (own != entries.end() && position_of(*own) < position_of(entry))
        merged.push_back(*own++);
      if (own != entries.end() && position_of(*own) == position_of(entry))
        entry.value += own++->value;
      merged.push_back(entry);
    }
    merged.insert(merged.end(), own, entries.end());
    entries = std::move(merged);
    check_entry_count(static_cast<double>(entries.size()));
  }
  inexact = total;
}

FockState density_of(const Ket& ket) {
  check_entry_count(std::pow(static_cast<double>(ket.entries.size()), 2));
  FockState state{ket.modes_a, ket.modes_b, {}, ket.inexact};
  state.entries.reserve(ket.entries.size() * ket.entries.size());
  for (const Ket::Entry& left : ket.entries) {
    for (const Ket::Entry& right : ket.entries) {
      state.entries.push_back(
          {left.a, left.b, right.a, right.b, times(left.value, std::conj(right.value))});
    }
  }
  return state;
}

FockState without_strays(FockState state) {
  if (!state.modes_a.strays) return state;
  const int size_a = state.modes_a.sizes.back(), size_b = state.modes_b.sizes.back();
  for (Modes* modes : {&state.modes_a, &state.modes_b})
    *modes = {{modes->sizes.begin(), modes->sizes.end() - 1}};
  // Stray photons have no coherences, so every entry counts.
  std::map<std::array<int, 4>, Complex> sums;
  for (const auto& [a, b, a_prime, b_prime, value] : state.entries)
    sums[{a / size_a, b / size_b, a_prime / size_a, b_prime / size_b}] += value;
  state.entries.clear();
  for (const auto& [at, value] : sums) state.entries.push_back({at[0], at[1], at[2], at[3], value});
  return state;
}

void share_modes(const std::vector<FockState*>& states) {
  Modes a = states.front()->modes_a, b = states.front()->modes_b;
  for (const FockState* state : states) {
    widen(a, state->modes_a);
    widen(b, state->modes_b);
  }
  for (FockState* state : states) state->embed(a, b);
}

void check_entry_count(double entries) {
  if (entries <= max_entries) return;
  throw TooLarge(fmt::format(
      "the state needs about {:.2g} entries ({}) in the Fock basis and the limit is {:.0g}; lower "
      "its photon number, amplitude or squeezing, or raise `tolerance`",
      entries, describe_bytes(entries * sizeof(FockState::Entry)), max_entries));
}

}  // namespace ptm
