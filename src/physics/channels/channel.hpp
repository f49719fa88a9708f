#pragma once

#include <optional>

#include "physics/states/family.hpp"

namespace ptm {

/// A one-mode Gaussian channel: it multiplies the amplitude by `gain`, and adds thermal photons.
struct ModeMap {
  Complex gain = 1;
  double added = 0;

  [[nodiscard]] ModeMap then(const ModeMap& next) const {
    return {gain * next.gain, added * std::norm(next.gain) + next.added};
  }
};

/// Something that happens to a copy on its way. It acts on each side alone, so it creates no
/// entanglement.
class Channel {
 public:
  virtual ~Channel() = default;

  virtual void for_each_parameter(const ParameterVisitor& visit) = 0;

  /// Applies the channel, averaged over the noise that `draws` leaves open. A side with several
  /// modes must have none left, since they share the draw. New cutoffs drop less than `tolerance`.
  [[nodiscard]] virtual FockState apply(FockState state, const Draws& draws,
                                        double tolerance) const = 0;

  /// Whether the channel keeps states in this closed form. Only such states go to `transform`.
  [[nodiscard]] virtual bool keeps(ClosedForm /*form*/) const { return false; }
  virtual void transform(StateForm& /*state*/, const Draws& /*draws*/) const {}

  /// A channel that acts as a random `ModeMap` on each side returns that map here, and its noisy
  /// parameters below. The counts of coherent and Gaussian states then need no Fock basis.
  [[nodiscard]] virtual std::optional<ModeMap> mode_map(int /*side*/,
                                                        const Draws& /*draws*/) const {
    return {};
  }
  [[nodiscard]] virtual std::vector<Parameter> mode_map_noise(int /*side*/) const { return {}; }
  /// The variance of a normal phase that `mode_map` leaves out, as it has a cheaper average.
  [[nodiscard]] virtual double phase_variance(int /*side*/) const { return 0; }

  [[nodiscard]] virtual bool commutes_with_loss() const { return false; }
};

}  // namespace ptm
