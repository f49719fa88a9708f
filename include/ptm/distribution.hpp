#pragma once

#include "ptm/apparatus.hpp"
#include "ptm/control.hpp"
#include "ptm/study.hpp"
#include "ptm/table.hpp"

namespace ptm {

/// The probability of each pattern of counts behind the circuit of `order` copies.
/// Under the randomised protocol the order is 0 or 3, and all its circuits are listed.
/// `meta.truncation` is the most probability that any point leaves out.
Table distribution(const Study& study, int order, const Control& control = {});
/// `distribution` for the counts at these ports.
Table distribution_at(const Study& study, int order, Ports ports, const Control& control = {});

}  // namespace ptm
