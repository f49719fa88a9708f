#pragma once

#include "app/config/keys.hpp"
#include "ptm/state.hpp"

namespace ptm {

/// Reads a state of the family `file`: a ket or a density matrix from a file or an attached array.
State read_state_file(const Section& state);

void describe_state_file_keys(KeyDescriptions& all, std::string_view family);

}  // namespace ptm
