#pragma once

#include "cuda/ptx/warp.hpp"

namespace ptx {

/// Returns a device's global memory, with the module's variables. No two devices share an address.
Memory global_memory(const Module& module, int device);

/// Runs a kernel to its end, or throws a `Fault`. Blocks run one after another, and a block's warps
/// take turns wherever lanes wait for each other. `random` chooses all those orders.
void launch(const Kernel& kernel, Grid grid, void** arguments, Memory& global, Random& random);

}  // namespace ptx
