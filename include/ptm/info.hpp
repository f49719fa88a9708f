#pragma once

#include "ptm/control.hpp"
#include "ptm/table.hpp"

namespace ptm {

/// What is built in and what hardware is seen, as rows of `item` and `value`.
Table info();

/// Every key of a study, as rows of `key`, `family`, `type`, `default`, `range` and `meaning`.
Table study_keys();

/// Checks every back end against closed forms and the portable one. The column `result` is
/// "passed", "FAILED", or "skipped" for a back end that this machine cannot run.
/// `meta.failed` counts the failures.
Table selftest(const Control& control = {});

/// Runs `selftest`, and adds each check's `rate` in its `unit` on every GPU and on one core of the
/// CPU, with the `device` and `driver`. Each is timed in a job of at least `seconds`.
Table benchmark_backends(double seconds = 0.5, const Control& control = {});

}  // namespace ptm
