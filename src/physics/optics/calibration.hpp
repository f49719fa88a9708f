#pragma once

// Checks on what a laboratory has measured. A breach that the rounding of the printed digits can
// explain is repaired; a larger one throws `ArgumentError` with its size.

#include <span>

#include "base/math/linalg.hpp"

namespace ptm {

struct Calibrated {
  Matrix matrix;
  double repair = 0;        ///< how far it was moved, in the spectral norm or the sum of a column
  std::string remark = {};  ///< describes the repair, unless it was negligible
};

/// Checks the transfer matrix T[out, in] of a circuit of `order` ports, which must not amplify.
Calibrated checked_transfer(const Array& matrix, int order);

/// Checks the Gram matrix of the internal modes of at least `copies` copies.
Calibrated checked_overlaps(const Array& overlaps, int copies);

/// Makes and checks the Gram matrix sqrt(V) from the visibilities of the pairs 12, 13, 23, 14, ...
Calibrated checked_visibilities(std::span<const double> visibilities, int copies);
/// Makes the Gram matrix of visibilities that noise has moved, and repairs a breach of any size.
Matrix nearest_overlaps(std::span<const double> visibilities);

/// Checks a detector's response P[read, arrived], whose columns must be probabilities.
Calibrated checked_response(const Array& response);

}  // namespace ptm
