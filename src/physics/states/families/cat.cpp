// The dephased entangled cat state of arXiv:2504.15831, Sec. IV C 1.

#include "physics/states/families.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

class CatFamily final : public Family {
 public:
  explicit CatFamily(const Cat& cat)
      : alpha_(cat_arguments::alpha.parameter(cat.alpha.size())),
        beta_(cat_arguments::beta.parameter(cat.beta.size())),
        dephasing_(cat_arguments::dephasing.parameter(cat.dephasing)),
        along_a_(cat.alpha.direction()),
        along_b_(cat.beta.direction()),
        odd_(cat.parity == Parity::odd) {
    if (odd_ && alpha_.value == 0 && beta_.value == 0 && dephasing_.value == 0) {
      throw UndefinedState("alpha",
                           "an odd cat with alpha = beta = 0 and no dephasing is the zero vector; "
                           "use small amplitudes such as 1e-8 for the limit");
    }
  }

  void for_each_parameter(const ParameterVisitor& visit) override {
    for (Parameter* parameter : {&alpha_, &beta_, &dephasing_}) visit(*parameter);
  }

  [[nodiscard]] std::vector<Component> components(const Draws& draws) const override {
    const double other_parity = draws.value(dephasing_), own_parity = 2 - other_parity;
    return {
        {1, CoherentPair({0, draws.value(alpha_) * along_a_}, {0, draws.value(beta_) * along_b_},
                         odd_ ? other_parity : own_parity, odd_ ? own_parity : other_parity, 0)}};
  }

  [[nodiscard]] ClosedForm closed_form() const override { return ClosedForm::coherent; }

 private:
  Parameter alpha_, beta_, dephasing_;
  Complex along_a_, along_b_;
  bool odd_;
};

}  // namespace

Model<Family> cat_family(const Cat& arguments) { return CatFamily(arguments); }

}  // namespace ptm
