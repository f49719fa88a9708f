// The non-local variables (x_A + x_B, p_A - p_B) are the quadratures of one output of a balanced
// splitter that is fed the partial transpose. So all these criteria ask whether that one-mode
// operator obeys an uncertainty relation.

#include "physics/criteria/entropic.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/quadrature/gauss.hpp>
#include <map>
#include <numbers>

#include "base/runtime/activity.hpp"
#include "physics/criteria/phase_search.hpp"
#include "physics/optics/enumeration/scattering.hpp"
#include "physics/optics/mesh.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

using std::numbers::pi;

constexpr int max_joint_levels = 160;
constexpr int angle_bits = 12;
constexpr std::array renyi_orders{0.25, 0.5, 0.75, 1.0, 2.0, 4.0, 8.0, 16.0};
constexpr std::size_t wehrl = 3;

/// The one-mode operator, as a Fourier series in Bob's phase.
class SumMode {
 public:
  explicit SumMode(const FockState& state) {
    const std::array most{state.modes_a.dimension() - 1, state.modes_b.dimension() - 1};
    const int size = most[0] + most[1] + 1;
    if (size > max_joint_levels) {
      throw TooLarge(fmt::format("the two cutoffs add up to more than {}", max_joint_levels));
    }
    const Patterns patterns(1, size - 1);
    const std::vector<Sector> sectors =
        all_sectors(mesh_unitary(fourier_mesh(2), 2), patterns, most);
    const double scale = 1 / state.trace();
    for (const auto& [a, b, a_prime, b_prime, value] : state.entries) {
      Matrix& harmonic = harmonics_[b_prime - b];
      if (harmonic.size() == 0) harmonic.setZero(size, size);
      const Sector &ket = sectors[a + b_prime], &bra = sectors[a_prime + b];
      const auto left = ket.amplitudes.col(ket.column_of[b_prime]),
                 right = bra.amplitudes.col(bra.column_of[b]);
      for (int traced = 0; traced <= std::min(ket.photons, bra.photons); ++traced) {
        harmonic(ket.photons - traced, bra.photons - traced) +=
            scale * left(traced).real() * right(traced).real() * value;
      }
    }
  }

  [[nodiscard]] Eigen::Index size() const { return harmonics_.begin()->second.rows(); }
  /// Enough steps to see every harmonic of a small state.
  [[nodiscard]] int phase_steps() const {
    return 4 * std::clamp(harmonics_.rbegin()->first + 1, 3, 10);
  }

  [[nodiscard]] Matrix at(double phase) const {
    Matrix sum = Matrix::Zero(size(), size());
    for (const auto& [order, harmonic] : harmonics_)
      sum += std::polar(1.0, order * phase) * harmonic;
    return sum;
  }

 private:
  std::map<int, Matrix> harmonics_;
};

/// Expands the sum of sigma(m, n) f_m f_n exp(i (n - m) angle) in a Fourier series, for functions
/// f_n on a grid. The cosine columns come first, then the sine columns.
RealMatrix angular_series(const Matrix& sigma, const RealMatrix& functions) {
  const Eigen::Index size = sigma.rows();
  RealMatrix series = RealMatrix::Zero(functions.rows(), 2 * size);
  for (Eigen::Index m = 0; m < size; ++m) {
    for (Eigen::Index n = 0; n <= m; ++n) {
      if (std::norm(sigma(m, n)) < 1e-40) continue;
      const Complex entry = (m == n ? 1.0 : 2.0) * sigma(m, n);
      series.col(m - n) += entry.real() * functions.col(m).cwiseProduct(functions.col(n));
      series.col(size + m - n) += entry.imag() * functions.col(m).cwiseProduct(functions.col(n));
    }
  }
  return series;
}

RealMatrix waves_at(const RealVector& angles, Eigen::Index size) {
  RealMatrix waves(2 * size, angles.size());
  for (Eigen::Index k = 0; k < size; ++k) {
    waves.row(k) = (static_cast<double>(k) * angles).array().cos();
    waves.row(size + k) = (static_cast<double>(k) * angles).array().sin();
  }
  return waves;
}

class HomodyneEntropy {
 public:
  explicit HomodyneEntropy(Eigen::Index size) {
    const double turning = std::sqrt(2.0 * static_cast<double>(size) + 1);
    step_ = std::min(0.02, 0.25 / turning);
    const auto half = static_cast<int>((turning + 5) / step_);
    const RealVector x = step_ * RealVector::LinSpaced(2 * half + 1, -1.0 * half, 1.0 * half);
    wave_functions_.resize(x.size(), size);
    wave_functions_.col(0) = (-x.array().square() / 2).exp() / std::pow(pi, 0.25);
    for (int n = 1; n < size; ++n) {
      wave_functions_.col(n) = std::sqrt(2.0 / n) * x.cwiseProduct(wave_functions_.col(n - 1)) -
                               std::sqrt((n - 1.0) / n) * wave_functions_.col(std::max(0, n - 2));
    }
  }

  /// Returns the witness at the best common phase. Its error is the change on a grid half as fine.
  [[nodiscard]] Bounded witness(const Matrix& sigma) const {
    const RealMatrix series = angular_series(sigma, wave_functions_);
    const auto at = [&](double angle) {
      const RealMatrix densities =
          multiply_real(series, waves_at(Eigen::Vector2d(angle, angle + pi / 2), sigma.rows()));
      std::array<double, 2> halves{};
      for (Eigen::Index i = 0; i < densities.size(); ++i) {
        if (densities(i) > 0)
          halves[i % densities.rows() % 2] -= step_ * densities(i) * std::log(densities(i));
      }
      return Bounded{halves[0] + halves[1] - std::log(pi) - 1, std::abs(halves[0] - halves[1])};
    };
    return at(best_angle([&](double angle) { return at(angle).value; }, pi / 2, 12, angle_bits));
  }

 private:
  double step_;
  RealMatrix wave_functions_;
};

class HusimiEntropies {
 public:
  explicit HusimiEntropies(Eigen::Index size) {
    using Gauss = boost::math::quadrature::gauss<double, 10>;
    constexpr double panel = 0.5;
    const double root = std::sqrt(static_cast<double>(size));
    std::vector<double> radii;
    for (int index = 0; index * panel < root + 10; ++index) {
      for (std::size_t i = 0; i < 2 * Gauss::abscissa().size(); ++i) {
        radii.push_back(panel *
                        (index + 0.5 + (i % 2 == 0 ? 0.5 : -0.5) * Gauss::abscissa()[i / 2]));
        weights_.push_back(panel * Gauss::weights()[i / 2] * radii.back());
      }
    }
    const Eigen::Map<const RealVector> r(radii.data(), std::ssize(radii));
    overlaps_.resize(r.size(), size);
    overlaps_.col(0) = (-r.array().square() / 2).exp();
    for (int n = 1; n < size; ++n)
      overlaps_.col(n) = r.cwiseProduct(overlaps_.col(n - 1)) / std::sqrt(n);
    const int angles = 32 * (1 + static_cast<int>(root));
    waves_ = waves_at(RealVector::LinSpaced(angles, 0, 2 * pi * (angles - 1) / angles), size);
  }

  /// Returns a witness for each of `renyi_orders`. Its error is the change with half the angles.
  [[nodiscard]] std::array<Bounded, renyi_orders.size()> witnesses(const Matrix& sigma) const {
    const RealMatrix series = angular_series(sigma, overlaps_);
    const RealMatrix husimi = multiply_real(series, waves_);
    // Low orders magnify tiny values, so they are raised by their rounding error: the safe way.
    const RealVector rounding = 16 * epsilon * series.cwiseAbs().rowwise().sum();
    std::array<std::array<double, renyi_orders.size()>, 2> halves{};
    for (Eigen::Index angle = 0; angle < husimi.cols(); ++angle) {
      for (Eigen::Index i = 0; i < husimi.rows(); ++i) {
        const double q = std::max(0.0, husimi(i, angle)) + rounding(i);
        const double half = std::sqrt(q), quarter = std::sqrt(half);
        const double square = q > 1e-12 ? q * q : 0, fourth = square * square;
        const std::array terms{quarter, half,   half * quarter,  q > 1e-20 ? -q * std::log(q) : 0,
                               square,  fourth, fourth * fourth, fourth * fourth * fourth * fourth};
        for (std::size_t k = 0; k < terms.size(); ++k)
          halves[angle % 2][k] += weights_[i] * terms[k];
      }
    }
    std::array<Bounded, renyi_orders.size()> result;
    for (std::size_t k = 0; k < result.size(); ++k) {
      const auto excess = [&, order = renyi_orders[k]](double sum) {
        const double integral = sum / static_cast<double>(husimi.cols());
        return k == wehrl ? integral - 1 : std::log(order * integral) / (1 - order);
      };
      const double value = excess(halves[0][k] + halves[1][k]);
      result[k] = {value, std::abs(value - excess(2 * halves[0][k]))};
    }
    return result;
  }

 private:
  std::vector<double> weights_;
  RealMatrix overlaps_, waves_;
};

}  // namespace

EntropicWitnesses entropic_witnesses(const FockState& state) {
  const SumMode mode(state);
  const HomodyneEntropy homodyne(mode.size());
  const HusimiEntropies husimi(mode.size());
  std::map<double, std::array<Bounded, renyi_orders.size()>> known;
  const auto renyi = [&](double phase) {
    if (!known.contains(phase)) known[phase] = husimi.witnesses(mode.at(phase));
    return known[phase];
  };
  const double flaw = state.inexact.truncation + state.inexact.defect;
  const auto least = [&](const std::function<Bounded(double)>& witness) {
    const Bounded best = witness(best_angle([&](double phase) { return witness(phase).value; },
                                            2 * pi, mode.phase_steps(), angle_bits));
    return Bounded{best.value, best.error + 1e-6 + 4 * std::sqrt(flaw)};
  };
  return {least([&](double phase) { return homodyne.witness(mode.at(phase)); }),
          least([&](double phase) { return renyi(phase)[wehrl]; }), least([&](double phase) {
            const auto all = renyi(phase);
            return *std::min_element(all.begin(), all.end(), [](Bounded left, Bounded right) {
              return left.value + left.error < right.value + right.error;
            });
          })};
}

}  // namespace ptm
