#pragma once

// The commands that give a row for each point, for the command line, where a sweep's rows need not
// fit in memory. They wait in a file in `folder`. The public functions give no folder.

#include <filesystem>
#include <vector>

#include "app/io/spooled_table.hpp"
#include "ptm/exact.hpp"
#include "ptm/plan.hpp"
#include "ptm/run.hpp"

namespace ptm {

SpooledTable run_spooled(const Study& study, const RunOptions& options, const Control& control,
                         const std::filesystem::path& folder);
SpooledTable exact_spooled(const Study& study, const ExactOptions& options, const Control& control,
                           const std::filesystem::path& folder);
SpooledTable plan_spooled(const Study& study, const PlanOptions& options, const Control& control,
                          const std::filesystem::path& folder);
SpooledTable report_spooled(const std::filesystem::path& store, const Control& control,
                            const std::filesystem::path& folder);
SpooledTable merge_spooled(const std::vector<std::filesystem::path>& stores,
                           const std::filesystem::path& output, const Control& control,
                           const std::filesystem::path& folder);

}  // namespace ptm
