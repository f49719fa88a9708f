#pragma once

#include "physics/optics/experiment.hpp"

namespace ptm {

/// Which parts of a plan take no more than some tenths of a second, by an estimate of their work.
/// Only those are made for a comparison that nobody asked for.
struct QuickParts {
  bool runs = true, control = true;
};

QuickParts quick_parts_of(const Experiment& experiment);

}  // namespace ptm
