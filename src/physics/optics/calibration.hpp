#pragma once

// Checks on what a laboratory has measured. A breach that the rounding of the printed digits can
// explain is repaired; a larger one throws `ArgumentError` with its size.

#include <span>

#include "base/math/linalg.hpp"

namespace ptm {

struct Calibrated {
  Matrix matrix;
  double repair = 0;        ///< how far it was moved, in the spectral norm or the sum of a column
  std::string remark = {};  ///< empty if that was next to nothing
};

/// T[out, in] of a circuit of `order` ports. It must not amplify.
Calibrated checked_transfer(const Array& matrix, int order);

/// The Gram matrix of at least `copies` internal modes.
Calibrated checked_overlaps(const Array& overlaps, int copies);

/// The same from the visibilities of the pairs 12, 13, 23, 14 and so on.
Calibrated checked_visibilities(std::span<const double> visibilities, int copies);
/// For drawn visibilities: it repairs any breach.
Matrix nearest_overlaps(std::span<const double> visibilities);

/// P[read, arrived], whose columns are probabilities.
Calibrated checked_response(const Array& response);

}  // namespace ptm
