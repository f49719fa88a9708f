#pragma once

#include <optional>
#include <span>
#include <vector>

#include "physics/sources/replicas.hpp"

namespace ptm {

/// The mean of omega^(steps * class) behind ideal Fourier transforms of `order` copies.
/// With `steps` = 1 its real part is the moment p_order.
struct Shift {
  int order;
  int steps;
};

struct TraceOptions {
  double tolerance = 1e-10;
  Parameter visibility{.value = 1};
  bool negativity = false;  ///< needs a visibility of 1
};

struct Traces {
  std::vector<Complex> values;
  /// Of the first copy, averaged over its own noise; its mean over the draws that copies share.
  std::optional<Bounded> negativity;
  double error = 0;  ///< see `Replicas::error`
  double truncation = 0;
  bool gaussian = false;
  double absolute_error = 0;  ///< in each value, beside what `error` causes
};

/// The shifts' means over all the source's noise.
Traces mean_traces(const Source& source, std::span<const Shift> shifts,
                   const TraceOptions& options);

}  // namespace ptm
