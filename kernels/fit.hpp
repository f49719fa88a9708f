#pragma once

// Probabilities as sparse Chebyshev series in slowly varying parameters, for any lane type.

#include "kernels/batch.hpp"
#include "kernels/normal.hpp"
#include "kernels/philox.hpp"
#include "kernels/scalar_lanes.hpp"

namespace ptm::kernels {

/// A GPU thread holds every T_k of every variable, k > 0, in a slot of its own.
inline constexpr int max_fit_slots = 128;
inline constexpr int max_fit_variables = 48;

/// A slow parameter's "place" is its value, scaled to run from -1 to 1 and clipped there. The place
/// is a Chebyshev series in z / `max_normal` for a standard normal z, and is linear unless the
/// noise is truncated.
struct FitVariable {
  int draw;  ///< the index of its standard normal
  int first_number, numbers;
  /// If set, the fit is in sqrt((1 + x) / 2) - sqrt((1 - x) / 2) and not in the place x. The square
  /// root of the distance to either end is smooth in that variable.
  bool rooted;
  int degree;
};

/// One fitted probability is a sum of "lines", each a series in the leading variable times T_k of
/// some others. A line's codes are the series' degree, the number of factors, and their slots.
struct FitOutput {
  int first_code, end_code, first_number;
  int circuit;
};

template <class T>
struct FitPlan {
  View<FitVariable> variables;  ///< in the order of their slots, and of their draws
  View<FitOutput> outputs;
  View<std::uint8_t> codes;
  View<T> numbers;
  int leading_slot;
};

/// Each repetition's probabilities under slow drift.
struct DriftPlan {
  Stream stream;  ///< draw d is word d % 4 of block d / 4, at the index of the repetition
  FitPlan<double> fit;
};

template <class L>
PTM_INLINE Real<L> clamped(Real<L> x, Real<L> low, Real<L> high) {
  return L::min(L::max(x, low), high);
}

/// Fills a variable's slots from its normals. `count` points go side by side, to hide latencies.
template <class L, int count, class T>
PTM_INLINE void fill_slots(const FitPlan<T>& fit, const FitVariable& variable,
                           const Real<L> (&normals)[count], Real<L> (*slots)[count]) {
  const Real<L> one = L::real(1), minus_one = L::real(-1), half = L::real(0.5);
  const T* series = fit.numbers.data + variable.first_number;
  PTM_UNROLL
  for (int i = 0; i < count; ++i) {
    const Real<L> z = clamped<L>(normals[i] * L::real(1 / T{max_normal}), minus_one, one);
    Real<L> sum = L::real(series[variable.numbers - 1]), before = L::real(0);
    for (int k = variable.numbers - 2; k > 0; --k) {
      const Real<L> next = L::fma(z + z, sum, L::real(series[k]) - before);
      before = sum;
      sum = next;
    }
    const Real<L> x = clamped<L>(L::fma(z, sum, L::real(series[0]) - before), minus_one, one);
    slots[0][i] = variable.rooted ? L::sqrt((one + x) * half) - L::sqrt((one - x) * half) : x;
  }
  for (int k = 1; k < variable.degree; ++k) {
    PTM_UNROLL
    for (int i = 0; i < count; ++i) {
      slots[k][i] =
          L::fms(slots[0][i] + slots[0][i], slots[k - 1][i], k > 1 ? slots[k - 2][i] : one);
    }
  }
}

/// Evaluates one fitted probability from the slots. The value may lie outside [0, 1].
template <class L, int count, class T>
PTM_INLINE void evaluate_output(const FitPlan<T>& fit, const FitOutput& output,
                                const Real<L> (*slots)[count], Real<L> (&values)[count]) {
  const T* number = fit.numbers.data + output.first_number;
  PTM_UNROLL
  for (int i = 0; i < count; ++i) values[i] = L::real(0);
  for (const std::uint8_t* code = fit.codes.data + output.first_code;
       code != fit.codes.data + output.end_code; code += 2 + code[1]) {
    Real<L> line[count];
    PTM_UNROLL
    for (int i = 0; i < count; ++i) line[i] = L::real(number[0]);
    for (int k = 0; k < code[0]; ++k) {
      PTM_UNROLL
      for (int i = 0; i < count; ++i)
        line[i] = L::fma(L::real(number[k + 1]), slots[fit.leading_slot + k][i], line[i]);
    }
    number += 1 + code[0];
    for (int factor = 0; factor < code[1]; ++factor) {
      PTM_UNROLL
      for (int i = 0; i < count; ++i) line[i] = line[i] * slots[code[2 + factor]][i];
    }
    PTM_UNROLL
    for (int i = 0; i < count; ++i) values[i] = values[i] + line[i];
  }
}

/// Evaluates all probabilities of `count` repetitions. `repetitions.normals(draw, z)` is called
/// with rising draws, and `repetitions.store(row, values)` takes the results.
template <class D, int count, class Repetitions>
PTM_INLINE void evaluate_drift(const FitPlan<double>& fit, Repetitions& repetitions) {
  Real<D> slots[max_fit_slots][count], values[count];
  for (int v = 0, slot = 0; v < fit.variables.size; slot += fit.variables.data[v++].degree) {
    repetitions.normals(fit.variables.data[v].draw, values);
    fill_slots<D>(fit, fit.variables.data[v], values, slots + slot);
  }
  for (int row = 0; row < fit.outputs.size; ++row) {
    evaluate_output<D>(fit, fit.outputs.data[row], slots, values);
    PTM_UNROLL
    for (int i = 0; i < count; ++i) values[i] = clamped<D>(values[i], D::real(0), D::real(1));
    repetitions.store(row, values);
  }
}

template <class Generator>
PTM_INLINE float drift_normal(const Stream& stream, std::uint64_t repetition, int draw) {
  return normal<ScalarLanes>(Generator::block(stream, repetition, draw / 4).word(draw % 4));
}

/// Presents one repetition of a batch to `evaluate_drift`.
template <class Generator>
struct DriftingRepetition {
  const Stream& stream;
  const Batch& batch;
  std::uint64_t i;

  PTM_INLINE void normals(int draw, double (&z)[1]) const {
    z[0] = drift_normal<Generator>(stream, batch.first + i, draw);
  }
  PTM_INLINE void store(int row, const double (&values)[1]) const {
    batch.beyond[row * batch.count + i] = values[0];
  }
};

}  // namespace ptm::kernels
