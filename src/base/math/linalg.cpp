#include "base/math/linalg.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include <stdexcept>

#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

template <class Dense>
Eigen::SelfAdjointEigenSolver<Dense> diagonalise(const Dense& matrix, int options) {
  Eigen::SelfAdjointEigenSolver<Dense> solver(matrix, options);
  if (solver.info() != Eigen::Success) throw std::runtime_error("the eigensolver did not converge");
  return solver;
}

}  // namespace

RealVector hermitian_eigenvalues(const Matrix& matrix) {
  if (matrix.imag().isZero(0)) return symmetric_eigenvalues(matrix.real());
  return diagonalise(matrix, Eigen::EigenvaluesOnly).eigenvalues();
}

RealVector symmetric_eigenvalues(const RealMatrix& matrix) {
  return diagonalise(matrix, Eigen::EigenvaluesOnly).eigenvalues();
}

Eigensystem<Matrix> hermitian_eigensystem(const Matrix& matrix) {
  const auto solver = diagonalise(matrix, Eigen::ComputeEigenvectors);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Eigensystem<RealMatrix> symmetric_eigensystem(const RealMatrix& matrix) {
  const auto solver = diagonalise(matrix, Eigen::ComputeEigenvectors);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

RealVector singular_values(const Matrix& matrix) {
  // Eigen 3.4.0's BDCSVD is up to 4 times faster, but was off by up to 0.13 on 116 of 6000 sparse
  // matrices of norm 1. The eigenvalues of M M^H would lose half the digits of the small ones.
  const Eigen::Index size = matrix.rows() + matrix.cols();
  Matrix dilation = Matrix::Zero(size, size);
  dilation.bottomLeftCorner(matrix.rows(), matrix.cols()) = matrix;
  return hermitian_eigenvalues(dilation).reverse().head(std::min(matrix.rows(), matrix.cols()));
}

Factors low_rank_factors(Matrix matrix, double negligible) {
  const Eigen::Index most = std::min(matrix.rows(), matrix.cols());
  Factors factors{Matrix(matrix.rows(), most), Matrix(most, matrix.cols())};
  Eigen::Index rank = 0;
  for (Eigen::Index row = 0, column = 0; rank < most; ++rank) {
    interruption_point();
    if (matrix.cwiseAbs2().maxCoeff(&row, &column) <= negligible * negligible) break;
    factors.left.col(rank) = matrix.col(column);
    factors.right.row(rank) = matrix.row(row) / matrix(row, column);
    for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
      matrix.col(j) -= factors.right(rank, j) * factors.left.col(rank);
    }
    matrix.row(row).setZero();
    matrix.col(column).setZero();
  }
  return {factors.left.leftCols(rank), factors.right.topRows(rank)};
}

Inverse inverted(const Matrix& matrix) {
  const Eigen::PartialPivLU<Matrix> factors(matrix);
  return {factors.inverse(), factors.determinant()};
}

Matrix multiply(const Matrix& left, const Matrix& right) { return left * right; }

RealMatrix multiply_real(const RealMatrix& left, const RealMatrix& right) { return left * right; }

}  // namespace ptm
