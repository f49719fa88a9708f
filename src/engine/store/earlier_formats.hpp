#pragma once

#include <span>

#include "protocols/statistics/totals.hpp"

namespace ptm {

/// Format 1 stored totals without names. This is what they hold, and it never changes.
TotalsLayout format_one_layout(std::span<const int> orders);

/// Makes a store of format 1 one of format 2. Its pieces keep an empty list of names, since the
/// orders of a job are known only once a study asks for it.
inline constexpr const char* format_one_migration =
    "ALTER TABLE pieces ADD COLUMN quantities TEXT NOT NULL DEFAULT ''";

/// The protocol of a stored study that does not name one. Such a study tells it by its orders.
inline const char* unnamed_protocol(std::span<const int> orders) {
  return orders.empty() ? "randomized" : "fixed";
}

}  // namespace ptm
