#pragma once

#include <vector>

#include "base/math/sparse_interpolant.hpp"
#include "engine/sampling/drift/slow_noise.hpp"
#include "kernels/fit.hpp"

namespace ptm {

using kernels::view_of;

/// Probabilities as functions of slow noise, in the form that the kernels read.
class Fit {
 public:
  struct Variable {
    SlowNoise::Variable noise;
    bool rooted;  ///< as in `kernels::FitVariable`

    /// These convert to and from the coordinate in which the fit is a polynomial.
    [[nodiscard]] double place_at(double coordinate) const;
    [[nodiscard]] double coordinate_of(double normal) const;
  };
  struct Output {
    ChebyshevSeries series;
    int circuit;
  };

  /// `place_error` bounds the error of the series that maps a normal to a truncated variable.
  Fit(std::span<const Variable> variables, std::span<const Output> outputs, double place_error);

  /// A fit with the terms of `pattern`, whose only output has the number t + 1 as the coefficient
  /// of term t. `coefficients` has each term's coefficients in all outputs, term by term.
  Fit(const Fit& pattern, std::span<const Variable> variables, std::span<const int> circuits,
      std::span<const double> coefficients, double place_error);

  /// Whether the fit is within the kernels' limits. If not, nothing else may be called.
  [[nodiscard]] bool serves() const { return serves_; }
  [[nodiscard]] kernels::FitPlan<double> plan() const { return plan_with(numbers_); }
  [[nodiscard]] kernels::FitPlan<float> single_plan() const { return plan_with(single_numbers_); }

  /// The worst output's root mean square error at fresh points: as it is, and in units of the
  /// standard deviation of one run.
  double error = 0, relative_error = 0;
  /// The sum of those errors over the outputs that are too rare to be fitted within their shot
  /// noise.
  double rare_error = 0;

 private:
  template <class T>
  [[nodiscard]] kernels::FitPlan<T> plan_with(const std::vector<T>& numbers) const {
    return {view_of(variables_), view_of(outputs_), view_of(codes_), view_of(numbers),
            leading_slot_};
  }
  void add_variable(const Variable& variable, int degree, double place_error);
  void add_output(const Output& output, std::size_t leading, std::span<const int> first_slots);

  std::vector<int> degrees_;  ///< the highest in each variable
  std::vector<kernels::FitVariable> variables_;
  std::vector<kernels::FitOutput> outputs_;
  std::vector<std::uint8_t> codes_;
  std::vector<double> numbers_;
  std::vector<float> single_numbers_;
  int leading_slot_ = 0;
  bool serves_ = false;
};

/// Evaluates a fit on the host, at one value of the noise. `Lanes` is a scalar lane type.
template <class Lanes>
class FitValues {
 public:
  using Real = typename Lanes::Real;

  FitValues(const kernels::FitPlan<Real>& plan, std::span<const float> normals) : plan_(plan) {
    for (int v = 0, slot = 0; v < plan.variables.size; slot += plan.variables.data[v++].degree) {
      const Real normal[1] = {normals[plan.variables.data[v].draw]};
      kernels::fill_slots<Lanes>(plan, plan.variables.data[v], normal, slots_ + slot);
    }
  }

  double operator[](std::size_t output) const {
    Real value[1];
    kernels::evaluate_output<Lanes>(plan_, plan_.outputs.data[output], slots_, value);
    return value[0];
  }

 private:
  kernels::FitPlan<Real> plan_;
  Real slots_[kernels::max_fit_slots][1];
};

}  // namespace ptm
