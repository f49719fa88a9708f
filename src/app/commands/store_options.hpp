#pragma once

#include <filesystem>

#include "ptm/run.hpp"

namespace ptm {

/// Refuses a store that cannot serve the study, and a shard without a store.
void check_store_options(const Study& study, const std::filesystem::path& store, Shard shard);

}  // namespace ptm
