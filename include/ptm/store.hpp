#pragma once

#include <filesystem>
#include <vector>

#include "ptm/control.hpp"
#include "ptm/table.hpp"

namespace ptm {

/// The rows of the last study in a store, as `run` or `plan` gives them. If some are unfinished, a
/// column `complete` marks them. It may be called while a run writes the store.
Table report(const std::filesystem::path& store, const Control& control = {});

/// Joins stores of one study into `output`, which may exist, and reports it. No run is counted
/// twice. What is missing is listed in `meta.gaps`.
Table merge(const std::vector<std::filesystem::path>& stores, const std::filesystem::path& output,
            const Control& control = {});

}  // namespace ptm
