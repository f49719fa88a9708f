#pragma once

#include <array>
#include <cmath>

#include "base/math/numbers.hpp"

namespace ptm {

/// A few complex numbers that take the same steps, laid out for the compiler to vectorise.
struct ComplexLanes {
  static constexpr int count = 4;

  std::array<double, count> re{}, im{};

  ComplexLanes() = default;
  explicit ComplexLanes(Complex value) {
    re.fill(value.real());
    im.fill(value.imag());
  }

  [[nodiscard]] Complex operator[](int lane) const { return {re[lane], im[lane]}; }
  void set(int lane, Complex value) {
    re[lane] = value.real();
    im[lane] = value.imag();
  }

  ComplexLanes& operator+=(const ComplexLanes& other) { return *this = *this + other; }
  ComplexLanes& operator-=(const ComplexLanes& other) { return *this = *this + other * -1.0; }

  friend ComplexLanes operator+(const ComplexLanes& a, const ComplexLanes& b) {
    ComplexLanes sum;
#pragma GCC unroll 4
    for (int i = 0; i < count; ++i) sum.set(i, {a.re[i] + b.re[i], a.im[i] + b.im[i]});
    return sum;
  }
  friend ComplexLanes operator*(const ComplexLanes& a, double b) {
    ComplexLanes product;
#pragma GCC unroll 4
    for (int i = 0; i < count; ++i) product.set(i, {a.re[i] * b, a.im[i] * b});
    return product;
  }
  friend ComplexLanes operator*(const ComplexLanes& a, const ComplexLanes& b) {
    ComplexLanes product;
#pragma GCC unroll 4
    for (int i = 0; i < count; ++i) {
      product.re[i] = a.re[i] * b.re[i] - a.im[i] * b.im[i];
      product.im[i] = a.re[i] * b.im[i] + a.im[i] * b.re[i];
    }
    return product;
  }

  [[nodiscard]] Complex sum() const {
    return {(re[0] + re[2]) + (re[1] + re[3]), (im[0] + im[2]) + (im[1] + im[3])};
  }

  [[nodiscard]] ComplexLanes reciprocal() const {
    ComplexLanes result;
#pragma GCC unroll 4
    for (int i = 0; i < count; ++i) {
      const double scale = 1 / (re[i] * re[i] + im[i] * im[i]);
      result.set(i, {re[i] * scale, -im[i] * scale});
    }
    return result;
  }

  /// The principal root.
  [[nodiscard]] ComplexLanes root() const {
    ComplexLanes result;
    for (int i = 0; i < count; ++i) {
      const double larger =
          std::sqrt((std::sqrt(re[i] * re[i] + im[i] * im[i]) + std::abs(re[i])) / 2);
      const double smaller = std::abs(im[i]) / (2 * larger);
      result.set(
          i, {re[i] >= 0 ? larger : smaller, std::copysign(re[i] >= 0 ? smaller : larger, im[i])});
    }
    return result;
  }
};

}  // namespace ptm
