#pragma once

#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "physics/noise/model.hpp"
#include "physics/states/coherent_pair.hpp"
#include "physics/states/fock_state.hpp"
#include "physics/states/gaussian_fock.hpp"

namespace ptm {

/// A Gaussian state with photons added or subtracted.
struct DressedGaussian {
  Gaussian gaussian;
  Ladder ladder;
};

/// A state in the form that describes it best.
using StateForm = std::variant<Gaussian, CoherentPair, DressedGaussian, std::shared_ptr<const Ket>,
                               std::shared_ptr<const FockState>>;

/// The forms whose traces need no Fock basis.
enum class ClosedForm { none, gaussian, coherent };

ClosedForm closed_form_of(const StateForm& form);
/// The Gaussian part of a plain or dressed Gaussian state; null for any other form.
const Gaussian* gaussian_of(const StateForm& form);
/// The photons that a dressed state adds and subtracts; none for any other form.
Ladder ladder_of(const StateForm& form);

/// Returns the state as a density matrix, with cutoffs that drop less than `tolerance`.
FockState in_fock_basis(const StateForm& form, double tolerance);

struct Component {
  double weight;
  StateForm form;
};

/// A state whose continuous parameters may be noisy.
class Family {
 public:
  virtual ~Family() = default;

  /// The order of the visits fixes the order of the sums over noise.
  virtual void for_each_parameter(const ParameterVisitor& visit) = 0;
  /// The state as a mixture. Parameters that `draws` lacks take their nominal values.
  [[nodiscard]] virtual std::vector<Component> components(const Draws& draws) const = 0;
  /// The form that every component has, whatever is drawn.
  [[nodiscard]] virtual ClosedForm closed_form() const { return ClosedForm::none; }
  /// Whether every component is Gaussian, perhaps with photons added or subtracted.
  [[nodiscard]] virtual bool from_gaussians() const {
    return closed_form() == ClosedForm::gaussian;
  }
  /// A fixed state that is a sum of coherent dyads, but no `CoherentPair`, returns those dyads.
  [[nodiscard]] virtual std::vector<Dyad> dyads() const { return {}; }
  /// Whether its states have a mode for stray photons.
  [[nodiscard]] virtual bool emits_strays() const { return false; }

  std::vector<std::string> notes;  ///< how its arguments were repaired
};

/// One state without parameters.
class FixedState final : public Family {
 public:
  explicit FixedState(StateForm form, std::vector<Dyad> dyads = {})
      : form_(std::move(form)), dyads_(std::move(dyads)) {}

  void for_each_parameter(const ParameterVisitor& /*visit*/) override {}
  [[nodiscard]] std::vector<Component> components(const Draws& /*draws*/) const override {
    return {{1, form_}};
  }
  [[nodiscard]] ClosedForm closed_form() const override { return closed_form_of(form_); }
  [[nodiscard]] bool emits_strays() const override;
  [[nodiscard]] std::vector<Dyad> dyads() const override { return dyads_; }

 private:
  StateForm form_;
  std::vector<Dyad> dyads_;
};

}  // namespace ptm
