#pragma once

#include <span>

#include "protocols/statistics/totals.hpp"

namespace ptm {

/// The layout of the totals in format 1, which stored no names with them. It must never change.
TotalsLayout format_one_layout(std::span<const int> orders);

/// The protocol of a study in formats 1 and 2, as SQL. They tell it by the orders.
inline constexpr const char* protocol_by_orders =
    "CASE orders WHEN '[]' THEN 'randomized' ELSE 'fixed' END";

}  // namespace ptm
