#include "physics/optics/generating/gaussian_form.hpp"

#include <cmath>
#include <numbers>

namespace ptm {
namespace {

/// The costs of a complex root and an exponential, in complex multiplications.
constexpr double root_work = 8, exponent_work = 30;

/// Gaussian elimination of the first `count` variables, an even number, on the upper triangle.
/// Returns the product of the pivots to the power -1/2.
ComplexLanes eliminate(ComplexLanes* form, int size, int count) {
  ComplexLanes product(1), waiting;
  for (int k = 0; k < count; ++k) {
    const ComplexLanes* pivot_row = form + k * size;
    ComplexLanes inverse = pivot_row[k].reciprocal();
    for (double& real : inverse.re) real = real > 0 ? real : std::nan("");
    // Two numbers with a positive real part still multiply to within the principal branch.
    if (k % 2 == 1) product = product * (waiting * inverse).root();
    waiting = inverse;
    for (int row = k + 1; row < size; ++row) {
      const ComplexLanes factor = pivot_row[row] * inverse * -1.0;
      for (int column = row; column < size; ++column)
        form[row * size + column] += factor * pivot_row[column];
    }
  }
  return product;
}

void add_block(const std::vector<ComplexLanes>& block, int width, ComplexLanes* form, int size) {
  for (int row = 0; row < width; ++row) {
    for (int column = row; column < width; ++column)
      form[row * size + column] += block[row * width + column];
  }
}

/// A source multiplies a combination of quadratures in the exponent of the state.
struct LadderSource {
  Eigen::Vector4cd tilt;
  bool adds;
  int order;
};

std::vector<LadderSource> sources_of(const Ladder& ladder) {
  const Complex x = std::numbers::sqrt2 / 2, p(0, std::numbers::sqrt2 / 2);
  const std::array<Eigen::Vector4cd, 2> lowering{Eigen::Vector4cd(x, p, 0, 0),
                                                 Eigen::Vector4cd(0, 0, x, p)};
  std::vector<LadderSource> sources;
  const auto for_ket_and_bra = [&](const Eigen::Vector4cd& mode, bool adds, int order) {
    if (order > 0)
      sources.insert(sources.end(), {{mode, adds, order}, {mode.conjugate(), adds, order}});
  };
  for (int side = 0; side < 2; ++side) {
    for_ket_and_bra(lowering[side], true, ladder.add[side]);
    for_ket_and_bra(lowering[side], false, ladder.subtract[side]);
  }
  for_ket_and_bra(lowering[0] + lowering[1], true, ladder.add_to_sum ? 1 : 0);
  return sources;
}

}  // namespace

SourcedGaussian::SourcedGaussian(const StateForm& form, const std::array<ModeMap, 2>& maps)
    : covariance(4, 4) {
  const Gaussian& gaussian = *gaussian_of(form);
  const std::vector<LadderSource> sources = sources_of(ladder_of(form));
  const Eigen::Index count = std::ssize(sources);
  shifts.resize(4, 1 + count);
  Matrix tilts = Matrix::Zero(4, 1 + count);
  for (int i = 0; i < 4; ++i) {
    shifts(i, 0) = gaussian.mean[i];
    for (int j = 0; j < 4; ++j)
      covariance(i, j) = static_cast<double>((gaussian.covariance[i][j] - (i == j ? 1 : 0)) / 2);
  }
  for (Eigen::Index k = 0; k < count; ++k) {
    tilts.col(1 + k) = sources[k].tilt;
    orders.push_back(sources[k].order);
  }
  shifts.rightCols(count) = multiply(covariance.cast<Complex>(), tilts).rightCols(count);
  exponent = multiply(tilts.transpose(), shifts);
  exponent.row(0) = exponent.col(0).transpose().eval();
  // A creation operator on the ket must be commuted to the left of everything else.
  for (Eigen::Index k = 0; k < count; ++k) {
    if (sources[k].adds) shifts.col(1 + k) += sources[k].tilt;
    for (Eigen::Index l = 0; l < count; ++l) {
      if (sources[k].adds || sources[l].adds)
        exponent(1 + k, 1 + l) += sources[k].tilt.cwiseProduct(sources[l].tilt).sum();
    }
  }
  RealMatrix gains = RealMatrix::Zero(4, 4);
  for (const int x : {0, 2}) {
    gains(x, x) = gains(x + 1, x + 1) = maps[x / 2].gain.real();
    gains(x, x + 1) = -(gains(x + 1, x) = maps[x / 2].gain.imag());
  }
  shifts = multiply(gains.cast<Complex>(), shifts);
  covariance = multiply_real(multiply_real(gains, covariance), gains.transpose());
  for (int i = 0; i < 4; ++i) covariance(i, i) += maps[i / 2].added;
}

GaussianForm::GaussianForm(std::span<const SourcedGaussian* const> copies)
    : ports_(static_cast<int>(copies.size())) {
  double least = 0;
  std::vector<int> orders;
  for (const SourcedGaussian* copy : copies) {
    least = std::min(least, symmetric_eigenvalues(copy->covariance)(0));
    displaced_ |= !copy->shifts.col(0).isZero(0);
    orders.insert(orders.end(), copy->orders.begin(), copy->orders.end());
  }
  // Halfway between where the covariance and where L would become singular.
  variance_ = (0.5 - least) / 2;
  const int first_extra = 4 * ports_;
  size_ = first_extra + (displaced_ || !orders.empty() ? 1 + static_cast<int>(orders.size()) : 0);
  Matrix form =
      Matrix::Zero(first_extra + 1 + std::ssize(orders), first_extra + 1 + std::ssize(orders));
  double photons = 0;
  for (int port = 0, next_source = first_extra + 1; port < ports_; ++port) {
    const SourcedGaussian& copy = *copies[port];
    const Inverse precision =
        inverted((copy.covariance + variance_ * RealMatrix::Identity(4, 4)).cast<Complex>());
    scale_ /= std::sqrt(precision.determinant.real());
    Matrix lifted(4, 4 + copy.shifts.cols());
    lifted << Matrix::Identity(4, 4), copy.shifts;
    Matrix own = multiply(lifted.transpose(), multiply(precision.matrix, lifted));
    own.bottomRightCorner(copy.shifts.cols(), copy.shifts.cols()) -= copy.exponent;
    std::vector<int> places{port, ports_ + port, 2 * ports_ + port, 3 * ports_ + port, first_extra};
    for (std::size_t k = 0; k < copy.orders.size(); ++k) places.push_back(next_source++);
    for (Eigen::Index i = 0; i < own.rows(); ++i) {
      for (Eigen::Index j = 0; j < own.cols(); ++j) form(places[i], places[j]) += own(i, j);
    }
    photons += copy.shifts.col(0).squaredNorm();
  }
  for (int row = 0; row < size_; ++row) {
    for (int column = 0; column < size_; ++column) form_.emplace_back(form(row, column));
  }
  if (!orders.empty()) wick_ = WickSum::shared(orders, displaced_);
  // Each pair of sources brings a sum whose terms can cancel.
  double steps = 0;
  for (const int order : orders) steps += order / 2.0;
  conditioning_ = (1 + photons) / (1 - 2 * variance_) * std::pow(1.5, steps);
}

double GaussianForm::work() const {
  const double size = size_ - 2 * ports_, rest = size - 2 * ports_;
  return (std::pow(size, 3) - std::pow(rest, 3)) / 6 + size * size + ports_ * root_work +
         (displaced_ ? exponent_work : 0) + (wick_ ? wick_->work() : 0);
}

GaussianForm::Points GaussianForm::points(std::span<const Matrix> complements) const {
  const int width = 2 * ports_;
  Points points{std::vector<ComplexLanes>(static_cast<std::size_t>(width) * width),
                ComplexLanes(1)};
  for (int lane = 0; lane < std::ssize(complements); ++lane) {
    const Inverse inverse =
        inverted(Matrix::Identity(ports_, ports_) - variance_ * complements[lane]);
    const Matrix sharpened = multiply(complements[lane], inverse.matrix);
    points.factor.set(lane, 1.0 / inverse.determinant);
    for (int i = 0; i < ports_; ++i) {
      for (int j = 0; j < ports_; ++j) {
        const Complex even = (sharpened(i, j) + sharpened(j, i)) / 2.0;
        points.block[i * width + j].set(lane, even);
        points.block[(ports_ + i) * width + ports_ + j].set(lane, even);
        points.block[i * width + ports_ + j].set(
            lane, Complex(0, 0.5) * (sharpened(i, j) - sharpened(j, i)));
      }
    }
  }
  return points;
}

void GaussianForm::integrate_alice(const Points& alice, Partial& partial) const {
  const int width = 2 * ports_, rest = size_ - width;
  partial.work = form_;
  add_block(alice.block, width, partial.work.data(), size_);
  partial.factor = eliminate(partial.work.data(), size_, width) * alice.factor * scale_;
  partial.form.resize(static_cast<std::size_t>(rest) * rest);
  for (int row = 0; row < rest; ++row)
    std::copy_n(&partial.work[(width + row) * size_ + width], rest, &partial.form[row * rest]);
}

ComplexLanes GaussianForm::integrate_bob(const Points& bob, Partial& partial) const {
  const int width = 2 * ports_, size = size_ - width;
  ComplexLanes* form = partial.work.data();
  for (int row = 0; row < size; ++row)
    std::copy_n(&partial.form[row * size + row], size - row, form + row * size + row);
  add_block(bob.block, width, form, size);
  ComplexLanes value = eliminate(form, size, width) * bob.factor * partial.factor;
  const ComplexLanes* corner = form + width * size + width;
  for (int lane = 0; displaced_ && lane < ComplexLanes::count; ++lane)
    value.set(lane, times(value[lane], std::exp(-(*corner)[lane] / 2.0)));
  return wick_ ? value * (*wick_)(corner, size, partial.wick) : value;
}

}  // namespace ptm
