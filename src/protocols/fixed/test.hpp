#pragma once

#include <memory>

#include "protocols/records/run_test.hpp"

namespace ptm {

/// The fixed protocol's checks and test, on recordings of any orders. docs/certification.md has the
/// p-value, and docs/records.md the checks.
std::unique_ptr<RunTest> moment_test();

}  // namespace ptm
