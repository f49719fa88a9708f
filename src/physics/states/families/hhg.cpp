// The driving field and one harmonic of the pure state in arXiv:2504.15831, Sec. IV C 2.

#include "physics/states/families.hpp"
#include "ptm/error.hpp"

namespace ptm {
namespace {

class HhgFamily final : public Family {
 public:
  explicit HhgFamily(const Hhg& hhg)
      : depletion_(hhg_arguments::depletion.parameter(hhg.depletion)),
        modes_(static_cast<double>(hhg_arguments::modes.checked_whole(hhg.modes))),
        alpha_(hhg_arguments::alpha.parameter(hhg.alpha.size())),
        along_(hhg.alpha.direction()) {
    if (depletion_.value == 0) {
      throw UndefinedState("depletion",
                           "without depletion the state is the zero vector; use a small value such "
                           "as 1e-8 for the limit");
    }
  }

  void for_each_parameter(const ParameterVisitor& visit) override {
    visit(depletion_);
    visit(alpha_);
  }

  [[nodiscard]] std::vector<Component> components(const Draws& draws) const override {
    // A draw clipped to 0 takes the limit.
    const double depleted = std::max(draws.value(depletion_), 1e-30);
    const double harmonic = 2 * depleted / std::sqrt(modes_ * modes_ + 2 * modes_ - 3);
    // The state is |+> - s|-> = (1 - s) E + (1 + s) O, where s is the branches' overlap.
    const double even =
        -std::expm1(-(depleted * depleted + (modes_ - 1) * harmonic * harmonic) / 2);
    const double odd = 2 - even;
    const CoherentPair all_modes({draws.value(alpha_) * along_ - depleted / 2, -depleted / 2},
                                 {harmonic / 2, harmonic / 2}, even * even, odd * odd, even * odd);
    return {{1, all_modes.dephased((modes_ - 2) * harmonic * harmonic / 4)}};
  }

  [[nodiscard]] ClosedForm closed_form() const override { return ClosedForm::coherent; }

 private:
  Parameter depletion_;
  double modes_;
  Parameter alpha_;
  Complex along_;
};

}  // namespace

Model<Family> hhg_family(const Hhg& arguments) { return HhgFamily(arguments); }

}  // namespace ptm
