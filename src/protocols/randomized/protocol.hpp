#pragma once

#include "protocols/protocol.hpp"

namespace ptm {

/// The protocol of docs/randomized.md: each run has three copies, and a random choice lets a pair
/// of them meet, or all three.
extern const ProtocolKind randomized_protocol;

}  // namespace ptm
