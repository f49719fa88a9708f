#pragma once

#include "app/config/keys.hpp"
#include "ptm/state.hpp"

namespace ptm {

/// Reads `[state]`, `[loss]` and `[copy]`, for circuits of up to `count` copies. A study's typed
/// states take the place of `[state]` and `[copy]`.
Copies read_copies(const Section& study, int count);

void describe_source_keys(KeyDescriptions& all);

}  // namespace ptm
