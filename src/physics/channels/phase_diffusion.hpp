#pragma once

#include "physics/channels/channel.hpp"
#include "physics/noise/argument.hpp"
#include "ptm/channels.hpp"

namespace ptm {

namespace phase_arguments {
inline constexpr Argument sigma_a{"phase_sigma_a", {0, 100}};
inline constexpr Argument sigma_b{"phase_sigma_b", sigma_a.range};
}  // namespace phase_arguments

/// Multiplies rho[m, n] by exp(-sigma^2 (m - n)^2 / 2), where m and n are a side's total photons.
class PhaseChannel final : public Channel {
 public:
  /// Throws `ArgumentError`.
  explicit PhaseChannel(const PhaseDiffusion& diffusion);

  void for_each_parameter(const ParameterVisitor& visit) override;
  [[nodiscard]] FockState apply(FockState state, const Draws& draws,
                                double tolerance) const override;
  [[nodiscard]] std::optional<ModeMap> mode_map(int side, const Draws& draws) const override;
  [[nodiscard]] std::vector<Parameter> mode_map_noise(int side) const override;
  [[nodiscard]] double phase_variance(int side) const override {
    return sigma_[side].noisy() ? 0 : sigma_[side].value * sigma_[side].value;
  }
  [[nodiscard]] bool commutes_with_loss() const override { return true; }

  [[nodiscard]] bool idle() const { return sigma_[0].always(0) && sigma_[1].always(0); }

 private:
  std::array<Parameter, 2> sigma_;
};

}  // namespace ptm
