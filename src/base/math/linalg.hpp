#pragma once

#include <Eigen/Core>

#include "base/math/numbers.hpp"

namespace ptm {

using Matrix = Eigen::MatrixXcd;
using Vector = Eigen::VectorXcd;
using RealMatrix = Eigen::MatrixXd;
using RealVector = Eigen::VectorXd;

// Eigen's solvers and large products take long to compile, so they are instantiated once, here.

/// Eigenvalues in ascending order, and the eigenvectors as columns.
template <class Vectors>
struct Eigensystem {
  RealVector values;
  Vectors vectors;
};

/// These read the lower triangle only.
RealVector hermitian_eigenvalues(const Matrix& matrix);
RealVector symmetric_eigenvalues(const RealMatrix& matrix);
Eigensystem<Matrix> hermitian_eigensystem(const Matrix& matrix);
Eigensystem<RealMatrix> symmetric_eigensystem(const RealMatrix& matrix);

/// Returns the singular values in descending order, each within a few roundings of the largest.
RealVector singular_values(const Matrix& matrix);

/// A matrix as `left * right`, with as few columns of `left` as its numerical rank.
struct Factors {
  Matrix left, right;
};

/// Factorises by elimination with full pivoting, until no entry above `negligible` is left. Unlike
/// an orthogonal factorisation, this keeps zeros. No entry of `right` exceeds 1 in size.
Factors low_rank_factors(Matrix matrix, double negligible);

struct Inverse {
  Matrix matrix;
  Complex determinant;  ///< of the matrix that was inverted
};

Inverse inverted(const Matrix& matrix);

Matrix multiply(const Matrix& left, const Matrix& right);
RealMatrix multiply_real(const RealMatrix& left, const RealMatrix& right);

}  // namespace ptm
