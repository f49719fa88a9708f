#pragma once

#include <complex>
#include <string>
#include <utility>

namespace ptm {

/// How often noise is drawn anew. For the apparatus, `copy` and `run` mean the same.
enum class Per {
  copy,        ///< for each copy of each run
  run,         ///< once for all copies of a run
  repetition,  ///< once for all runs of a repetition: slow drift
  time         ///< for all copies of a run, and correlated with the runs near it
};

/// What becomes of a draw outside the parameter's range.
enum class Bounds {
  clip,     ///< it is moved to the nearer end
  truncate  ///< it is drawn again
};

/// Normal noise. Give `sigma` or `relative`.
struct Noise {
  double sigma = 0;     ///< the standard deviation
  double relative = 0;  ///< or else that as a share of the parameter's size
  Per per = Per::copy;
  Bounds bounds = Bounds::clip;
  /// Unequal copies share a parameter's draw for a run or a repetition, unless their groups differ.
  std::string group = {};
  /// For `Per::time`: the autocorrelation falls to 1/e in this many runs, of all circuits together.
  double correlation = 0;
};

/// A continuous parameter: `0.9`, or `{0.9, {.sigma = 0.05}}`.
struct Noisy {
  Noisy(double nominal = 0, Noise spread = {}) : value(nominal), noise(std::move(spread)) {}

  double value;
  Noise noise;
};

/// A complex parameter. Noise changes its size and keeps its direction.
class NoisyComplex {
 public:
  NoisyComplex(double value = 0, Noise noise = {}) : size_(value, std::move(noise)) {}
  NoisyComplex(Noisy value) : size_(std::move(value)) {}
  NoisyComplex(std::complex<double> value, Noise noise = {})
      : size_(std::abs(value), std::move(noise)),
        direction_(size_.value > 0 ? value / size_.value : 1.0) {}

  /// The modulus, but for a negative real number, which keeps its sign here.
  [[nodiscard]] const Noisy& size() const { return size_; }
  [[nodiscard]] std::complex<double> direction() const { return direction_; }

 private:
  Noisy size_;
  std::complex<double> direction_ = 1;
};

}  // namespace ptm
