#pragma once

#include "app/config/keys.hpp"
#include "ptm/state.hpp"

namespace ptm {

/// Reads a state of the family `function`, which calls a function that is attached to the study.
State read_state_function(const Section& state);

void describe_state_function_keys(KeyDescriptions& all, std::string_view family);

}  // namespace ptm
