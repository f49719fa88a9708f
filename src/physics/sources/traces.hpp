#pragma once

#include <optional>
#include <span>
#include <vector>

#include "physics/sources/replicas.hpp"

namespace ptm {

/// Names the mean of omega^(steps * class), with omega = exp(-2 pi i / order), behind ideal Fourier
/// transforms of `order` copies. With one step its real part is p_order (arXiv:2504.15831, III B).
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
  /// The negativity of the first copy's mean state, averaged over the draws that copies share.
  std::optional<Bounded> negativity;
  double error = 0;  ///< see `Replicas::error`
  double truncation = 0;
  bool gaussian = false;
  double absolute_error = 0;  ///< in each value, beside what `error` causes
};

/// Returns the value of each shift, averaged over all the source's noise.
Traces mean_traces(const Source& source, std::span<const Shift> shifts,
                   const TraceOptions& options);

/// Whether each of the first `copies` copies is known to have no negativity, beyond its error.
bool lacks_negativity(const Source& source, int copies, double tolerance);

}  // namespace ptm
