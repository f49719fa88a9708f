#pragma once

#include "app/config/keys.hpp"
#include "ptm/state.hpp"

namespace ptm {

/// Reads one state table, whatever its family.
State read_state(const Section& state);

void describe_state_keys(KeyDescriptions& all);

}  // namespace ptm
