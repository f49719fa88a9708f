#pragma once

#include "physics/channels/channel.hpp"
#include "physics/noise/argument.hpp"
#include "ptm/channels.hpp"

namespace ptm {

namespace loss_arguments {
inline constexpr Argument tau_a{"tau_a", unit_interval};
inline constexpr Argument tau_b{"tau_b", unit_interval};
inline constexpr Argument thermal_a{"thermal_a", {0, 1e6}};
inline constexpr Argument thermal_b{"thermal_b", thermal_a.range};
inline constexpr Argument db_a{"db_a", {0, 300}};
inline constexpr Argument db_b{"db_b", db_a.range};
}  // namespace loss_arguments

struct LossChannel final : Channel {
  LossChannel() = default;
  /// Throws `ArgumentError`.
  explicit LossChannel(const Loss& loss);

  void for_each_parameter(const ParameterVisitor& visit) override;
  [[nodiscard]] FockState apply(FockState state, const Draws& draws,
                                double tolerance) const override;
  [[nodiscard]] bool keeps(ClosedForm form) const override {
    return form == ClosedForm::gaussian || (form == ClosedForm::coherent && cold());
  }
  void transform(StateForm& state, const Draws& draws) const override;
  [[nodiscard]] std::optional<ModeMap> mode_map(int side, const Draws& draws) const override;
  [[nodiscard]] std::vector<Parameter> mode_map_noise(int side) const override {
    return {tau[side], thermal[side]};
  }

  [[nodiscard]] bool cold() const { return thermal[0].always(0) && thermal[1].always(0); }
  /// Whether this is a pure loss, without thermal photons, whose `tau` is not in decibels.
  [[nodiscard]] bool plain() const { return cold() && !in_decibels[0] && !in_decibels[1]; }
  [[nodiscard]] bool noisy() const { return tau[0].noisy() || tau[1].noisy(); }
  [[nodiscard]] bool lossless() const { return plain() && tau[0].always(1) && tau[1].always(1); }
  [[nodiscard]] double transmission(int side, const Draws& draws = {}) const;
  /// Sets the nominal transmission of a side, and keeps its noise.
  void centre_at(int side, double transmission);
  /// Adds a fixed loss behind this one, which must be plain.
  void attenuate(std::array<double, 2> transmission);

  /// Alice's and Bob's transmission, or the loss in decibels where the noise is on that.
  std::array<Parameter, 2> tau{Parameter{1, unit_interval}, Parameter{1, unit_interval}};
  std::array<bool, 2> in_decibels{};
  std::array<Parameter, 2> thermal{};

 private:
  [[nodiscard]] FockState apply_drawn(FockState state, int side, const Draws& draws,
                                      double tolerance) const;
  [[nodiscard]] FockState apply_averaged(const FockState& state, int side, const Draws& draws,
                                         double tolerance) const;
};

}  // namespace ptm
