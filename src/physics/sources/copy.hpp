#pragma once

#include <vector>

#include "physics/channels/loss.hpp"

namespace ptm {

/// One copy as it enters the interferometers: a state, any channels, and last a loss. The loss
/// stands apart because it commutes with the circuits, and is what a plan varies.
struct Copy {
  Model<Family> family;
  std::vector<Model<Channel>> channels = {};
  LossChannel loss = {};

  /// These put a channel behind the others.
  void append(Model<Channel> channel);
  void append_loss(const LossChannel& more);
  /// Adds a fixed loss on each side, such as an efficiency that all its detectors share.
  void attenuate(std::array<double, 2> transmission);

  /// The noisy parameters: the state's, then the channels'.
  [[nodiscard]] std::vector<Parameter> noise() const;
  void change_noise(const ParameterVisitor& change);

  /// The channels and the loss, in the order in which the light meets them.
  [[nodiscard]] std::vector<const Channel*> path() const;
  /// The closed form that all the state's components still have behind the channels.
  [[nodiscard]] ClosedForm closed_form() const;
  /// Whether the copy meets neither a channel nor a loss.
  [[nodiscard]] bool untouched() const { return channels.empty() && loss.lossless(); }
};

/// The state behind these channels, in the Fock basis. It keeps a closed form on the way for as
/// long as they allow.
FockState sent_through(StateForm state, std::span<const Channel* const> channels,
                       const Draws& draws, double tolerance);

/// The copy with its channels as a family, for a mixture of states that have passed some.
Model<Family> as_family(const Copy& copy);

}  // namespace ptm
