#pragma once

#include <random>
#include <span>

#include "cuda/ptx/thread.hpp"

namespace ptx {

using Random = std::mt19937_64;

/// Runs each lane that can run, and then completes one instruction that lanes wait at together.
/// Returns false if there is none, so that only a barrier can take the warp further.
bool advance_warp(const Kernel& kernel, std::span<Thread> lanes, Random& random);

}  // namespace ptx
