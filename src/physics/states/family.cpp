#include "physics/states/family.hpp"

#include "physics/states/coherent_span.hpp"

namespace ptm {

ClosedForm closed_form_of(const StateForm& form) {
  if (std::holds_alternative<Gaussian>(form)) return ClosedForm::gaussian;
  return std::holds_alternative<CoherentPair>(form) ? ClosedForm::coherent : ClosedForm::none;
}

const Gaussian* gaussian_of(const StateForm& form) {
  const auto* dressed = std::get_if<DressedGaussian>(&form);
  return dressed != nullptr ? &dressed->gaussian : std::get_if<Gaussian>(&form);
}

Ladder ladder_of(const StateForm& form) {
  const auto* dressed = std::get_if<DressedGaussian>(&form);
  return dressed != nullptr ? dressed->ladder : Ladder();
}

FockState in_fock_basis(const StateForm& form, double tolerance) {
  if (const Gaussian* gaussian = gaussian_of(form))
    return gaussian_density(*gaussian, ladder_of(form), tolerance);
  if (const auto* pair = std::get_if<CoherentPair>(&form))
    return coherent_density(*pair, tolerance);
  if (const auto* ket = std::get_if<std::shared_ptr<const Ket>>(&form)) return density_of(**ket);
  return *std::get<std::shared_ptr<const FockState>>(form);
}

bool FixedState::emits_strays() const {
  if (const auto* ket = std::get_if<std::shared_ptr<const Ket>>(&form_))
    return (*ket)->modes_a.strays;
  const auto* state = std::get_if<std::shared_ptr<const FockState>>(&form_);
  return state != nullptr && (*state)->modes_a.strays;
}

}  // namespace ptm
