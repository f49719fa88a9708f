// Gaussian states, perhaps with photons added or subtracted.

#include <fmt/format.h>

#include "physics/states/families.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

/// How far below the uncertainty limit a covariance may be, from rounding in print.
constexpr double printing_slack = 1e-3;

class DressedFamily : public Family {
 public:
  [[nodiscard]] std::vector<Component> components(const Draws& draws) const final {
    if (ladder_ == Ladder()) return {{1, gaussian(draws)}};
    return {{1, DressedGaussian{gaussian(draws), ladder_}}};
  }

  [[nodiscard]] ClosedForm closed_form() const final {
    return ladder_ == Ladder() ? ClosedForm::gaussian : ClosedForm::none;
  }

  [[nodiscard]] bool from_gaussians() const final { return true; }

  void dress(const Ladder& ladder) {
    ladder_ = ladder;
    for (int side = 0; side < 2; ++side) {
      if (gaussian_arguments::add.checked_whole(ladder.add[side]) >=
          gaussian_arguments::subtract.checked_whole(ladder.subtract[side]))
        continue;
      const Gaussian nominal = gaussian({});
      const int x = 2 * side, p = x + 1;
      if (nominal.covariance[x][x] + nominal.covariance[p][p] <= 2 && nominal.mean[x] == 0 &&
          nominal.mean[p] == 0) {
        throw UndefinedState("subtract",
                             "that side is in the vacuum, so nothing is left; give it squeezing, "
                             "thermal photons or a mean");
      }
    }
  }

 private:
  [[nodiscard]] virtual Gaussian gaussian(const Draws& draws) const = 0;

  Ladder ladder_;
};

class SqueezedThermalFamily final : public DressedFamily {
 public:
  explicit SqueezedThermalFamily(const SqueezedThermal& state)
      : squeezing_(gaussian_arguments::squeezing.parameter(state.squeezing)),
        thermal_(gaussian_arguments::thermal.parameter(state.thermal)) {}

  void for_each_parameter(const ParameterVisitor& visit) override {
    visit(squeezing_);
    visit(thermal_);
  }

 private:
  [[nodiscard]] Gaussian gaussian(const Draws& draws) const override {
    return Gaussian::squeezed_thermal(draws.value(squeezing_), draws.value(thermal_));
  }

  Parameter squeezing_, thermal_;
};

class GaussianFamily final : public DressedFamily {
 public:
  explicit GaussianFamily(const GaussianState& state)
      : places_(state.ordering == Ordering::xxpp ? std::array{0, 2, 1, 3}
                                                 : std::array{0, 1, 2, 3}) {
    if (state.hbar != 0) {
      covariance_unit_ = gaussian_arguments::hbar.checked(state.hbar) / 2;
      mean_unit_ = std::sqrt(state.hbar);
    }
    if (state.nu.empty() == state.covariance.empty())
      throw ArgumentError("covariance", "give exactly one of `covariance` and `nu`");
    for (const Noisy& item : state.mean)
      mean_.push_back(gaussian_arguments::mean.parameter(item, std::to_string(mean_.size() + 1)));
    state.nu.empty() ? take_covariance(state.covariance) : take_nu(state.nu);

    const Gaussian nominal = as_given({});
    shortfall_ = std::max(0.0, 1 - nominal.symplectic_eigenvalues()[0]);
    if (shortfall_ > printing_slack) {
      if (!nu_.empty())
        throw UndefinedState("nu", "no state has nu_1 * nu_2 below 1; raise one of them");
      throw UndefinedState(
          "covariance",
          fmt::format(
              "this violates the uncertainty principle (least symplectic "
              "eigenvalue {:.4g}); scale it so that the vacuum is the "
              "identity, in the order x_A, p_A, x_B, p_B, or state its `hbar` and `ordering`",
              1 - shortfall_));
    }
    if (shortfall_ > 1e3 * nominal.uncertainty()) {
      notes.emplace_back(
          "the Gaussian state is slightly below the uncertainty limit; it was scaled up to it, and "
          "verdicts allow for that");
    }
  }

  void for_each_parameter(const ParameterVisitor& visit) override {
    for (auto* list : {&mean_, &nu_, &upper_triangle_}) {
      for (Parameter& parameter : *list) visit(parameter);
    }
  }

 private:
  void take_nu(const std::vector<Noisy>& nu) {
    if (nu.size() != 2) throw ArgumentError("nu", "give two numbers");
    nu_ = {gaussian_arguments::nu.parameter(nu.front(), "1"),
           gaussian_arguments::nu.parameter(nu.back(), "2")};
  }

  void take_covariance(const std::vector<std::vector<Noisy>>& rows) {
    using gaussian_arguments::covariance;
    if (rows.size() != 4 ||
        std::any_of(rows.begin(), rows.end(), [](const auto& row) { return row.size() != 4; }))
      throw ArgumentError("covariance",
                          "give 4 rows of 4 numbers, in the order x_A, p_A, x_B, p_B");
    for (int i = 0; i < 4; ++i) {
      for (int j = i; j < 4; ++j) {
        const Parameter& upper = upper_triangle_.emplace_back(
            covariance.parameter(rows[i][j], fmt::format("{}.{}", i + 1, j + 1)));
        const Parameter lower =
            covariance.parameter(rows[j][i], fmt::format("{}.{}", j + 1, i + 1));
        if (std::abs(upper.value - lower.value) > 1e-9 * (1 + std::abs(upper.value)) ||
            (lower.noisy() && !upper.noisy())) {
          throw ArgumentError("covariance", fmt::format("entries ({0}, {1}) and ({1}, {0}) differ; "
                                                        "make the matrix symmetric",
                                                        i + 1, j + 1));
        }
      }
    }
  }

  [[nodiscard]] Gaussian as_given(const Draws& draws) const {
    Gaussian state;
    if (nu_.empty()) {
      auto entry = upper_triangle_.begin();
      for (int i = 0; i < 4; ++i) {
        for (int j = i; j < 4; ++j)
          state.covariance[places_[i]][places_[j]] = state.covariance[places_[j]][places_[i]] =
              draws.value(*entry++) / covariance_unit_;
      }
      state.rounding = epsilon;
    } else {
      const long double first = draws.value(nu_.front()), second = draws.value(nu_.back());
      state = Gaussian::squeezed_thermal(std::abs(std::log(second / first)) / 4,
                                         (std::sqrt(first * second) - 1) / 2);
    }
    for (int i = 0; i < 4; ++i) state.mean[places_[i]] = draws.value(mean_[i]) / mean_unit_;
    return state;
  }

  /// A covariance below the uncertainty limit is scaled up to it: the analogue of clipping.
  [[nodiscard]] Gaussian gaussian(const Draws& draws) const override {
    Gaussian state = as_given(draws);
    const double least = state.symplectic_eigenvalues()[0];
    if (least == 0) {
      throw InputError(
          "a draw of the noise leaves a covariance that is not positive definite; use less noise");
    }
    for (auto& row : state.covariance) {
      for (long double& entry : row) entry /= std::min(1.0, least);
    }
    state.flaw = shortfall_;
    return state;
  }

  std::vector<Parameter> mean_, nu_, upper_triangle_;
  double shortfall_ = 0;
  std::array<int, 4> places_;  ///< of the given quadratures among ours
  double covariance_unit_ = 1, mean_unit_ = 1;
};

template <class Concrete, class Arguments>
Model<Family> dressed_family(const Arguments& arguments) {
  Concrete family(arguments);
  family.dress({arguments.add, arguments.subtract});
  return family;
}

}  // namespace

Model<Family> squeezed_thermal_family(const SqueezedThermal& arguments) {
  return dressed_family<SqueezedThermalFamily>(arguments);
}

Model<Family> gaussian_family(const GaussianState& arguments) {
  return dressed_family<GaussianFamily>(arguments);
}

}  // namespace ptm
