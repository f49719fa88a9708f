#include "physics/optics/fock_copies.hpp"

#include <cmath>

#include "physics/sources/mean_state.hpp"
#include "physics/sources/mode_maps.hpp"

namespace ptm {
namespace {

/// A state with more entries is not kept twice.
constexpr std::size_t max_kept_state = 1 << 20;

}  // namespace

FockCopies::FockCopies(const DistinctCopies& distinct, double tolerance, Built* built)
    : which(distinct.which) {
  std::vector<FockState*> pointers;
  states.reserve(distinct.copies.size());
  for (const Copy* copy : distinct.copies) {
    const bool known = built != nullptr && built->contains(copy);
    pointers.push_back(&states.emplace_back(
        known ? built->at(copy)
              : mean_fock_state(*copy, tolerance, tolerance * input_tolerance_factor)));
    if (built != nullptr && states.back().entries.size() <= max_kept_state)
      built->try_emplace(copy, states.back());
  }
  share_modes(pointers);
  for (int side = 0; side < 2; ++side) {
    std::vector<std::vector<double>> numbers;
    for (const int state : which) numbers.push_back(states[state].photon_numbers(side));
    cuts[side] = total_cut(numbers, tolerance / 4);
  }
  for (const int state : which) defect += states[state].inexact.defect;
}

std::array<int, 2> rough_cuts(const DistinctCopies& distinct, double tolerance) {
  std::array<Brightness, 2> sums;
  for (std::size_t i = 0; i < distinct.copies.size(); ++i) {
    const Copy& copy = *distinct.copies[i];
    const auto uses = static_cast<double>(std::ranges::count(distinct.which, i));
    const std::vector<Component> components = copy.family->components({});
    for (int side = 0; side < 2; ++side) {
      Brightness most;
      for (const Component& component : components) {
        const Brightness own = brightness_of(component.form, side)
                                   .behind(nominal_mode_map(copy, side).value_or(ModeMap()));
        most = {std::max(most.coherent, own.coherent), std::max(most.thermal, own.thermal)};
      }
      sums[side] = {sums[side].coherent + uses * most.coherent,
                    std::max(sums[side].thermal, most.thermal)};
    }
  }
  // A Poisson law's tail as if it were normal, and a thermal one's as that of a single copy.
  const double depth = -std::log(tolerance);
  std::array<int, 2> cuts{};
  for (int side = 0; side < 2; ++side) {
    const auto [coherent, thermal] = sums[side];
    cuts[side] = static_cast<int>(
        std::min<double>(endless_cut, coherent + std::sqrt(2 * depth * coherent) +
                                          (thermal > 0 ? depth / std::log1p(1 / thermal) : 0)));
  }
  return cuts;
}

}  // namespace ptm
