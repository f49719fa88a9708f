// (x_A + x_B) times a Gaussian wave function, which is a^+ + b^+ applied to it.

#include "physics/states/families.hpp"

namespace ptm {
namespace {

class HermiteGaussFamily final : public Family {
 public:
  explicit HermiteGaussFamily(const HermiteGauss& widths)
      : sigma_plus_(hermite_gauss_arguments::sigma_plus.parameter(widths.sigma_plus)),
        sigma_minus_(hermite_gauss_arguments::sigma_minus.parameter(widths.sigma_minus)) {}

  void for_each_parameter(const ParameterVisitor& visit) override {
    visit(sigma_plus_);
    visit(sigma_minus_);
  }

  [[nodiscard]] std::vector<Component> components(const Draws& draws) const override {
    Gaussian gaussian;
    for (int quadrature = 0; quadrature < 2; ++quadrature) {
      const long double power = quadrature == 0 ? 2 : -2;
      const long double sum = std::pow(draws.value(sigma_plus_), power),
                        difference = std::pow(draws.value(sigma_minus_), power);
      auto& g = gaussian.covariance;
      g[quadrature][quadrature] = g[quadrature + 2][quadrature + 2] = (sum + difference) / 2;
      g[quadrature][quadrature + 2] = g[quadrature + 2][quadrature] = (sum - difference) / 2;
    }
    return {{1, DressedGaussian{gaussian, {.add_to_sum = true}}}};
  }

  [[nodiscard]] bool from_gaussians() const override { return true; }

 private:
  Parameter sigma_plus_, sigma_minus_;
};

}  // namespace

Model<Family> hermite_gauss_family(const HermiteGauss& arguments) {
  return HermiteGaussFamily(arguments);
}

}  // namespace ptm
