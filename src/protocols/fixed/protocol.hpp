#pragma once

#include "protocols/protocol.hpp"

namespace ptm {

/// The protocol of arXiv:2504.15831: a fixed number of runs with the Fourier circuit of each order.
extern const ProtocolKind fixed_protocol;

}  // namespace ptm
