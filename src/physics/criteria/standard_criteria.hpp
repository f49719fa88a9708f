#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "physics/sources/source.hpp"

namespace ptm {

inline constexpr std::array<std::string_view, 7> standard_criteria_names{
    "simon", "duan", "mancini", "shchukin_vogel", "walborn", "husimi", "majorization"};
inline constexpr Argument shchukin_vogel_argument{"shchukin_vogel_order", {1, 10}};

using StandardWitnesses = std::array<std::optional<Bounded>, standard_criteria_names.size()>;

/// The criteria that arXiv:2504.15831 compares with, for one copy averaged over all its noise.
/// Negative means entangled. One that cannot be computed is left empty, with a note.
StandardWitnesses standard_witnesses(const Copy& copy, int shchukin_vogel_order, double tolerance);

}  // namespace ptm
