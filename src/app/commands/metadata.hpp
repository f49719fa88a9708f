#pragma once

#include "base/runtime/activity.hpp"
#include "engine/sampling/backend.hpp"
#include "ptm/value.hpp"

namespace ptm {

Value list_of(const std::vector<std::string>& texts);

/// Adds `command`, `version`, `threads`, `seconds` and `notes`.
void describe(const Activity& activity, Value& meta);

/// Adds `backend`, and `simd` or `devices`.
void describe(const Backend& backend, Value& meta);
void describe(const Effort& effort, Value& meta);

}  // namespace ptm
