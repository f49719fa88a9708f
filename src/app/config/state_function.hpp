#pragma once

#include "app/config/keys.hpp"
#include "ptm/state.hpp"

namespace ptm {

/// The family `function`.
State read_state_function(const Section& state);

void describe_state_function_keys(KeyDescriptions& all, std::string_view family);

}  // namespace ptm
