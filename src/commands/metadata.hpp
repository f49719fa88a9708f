#pragma once

#include "ptm/value.hpp"
#include "runtime/activity.hpp"
#include "sampling/backend.hpp"

namespace ptm {

Value list_of(const std::vector<std::string>& texts);

/// Adds `command`, `version`, `threads`, `seconds` and `notes`.
void describe(const Activity& activity, Value& meta);

/// Adds `backend`, and `simd` or `devices`.
void describe(const Backend& backend, Value& meta);
void describe(const Effort& effort, Value& meta);

}  // namespace ptm
