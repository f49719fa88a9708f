#pragma once

// What the public functions share.

#include <optional>
#include <span>

#include "base/runtime/activity.hpp"
#include "physics/optics/experiment.hpp"
#include "ptm/state.hpp"

namespace ptm {

inline constexpr Argument orders_argument{"orders", order_argument.range};
inline constexpr Argument tolerance_argument{"tolerance", {1e-15, 0.1}};

/// One call of a public function. Without a `Control` of its own, it joins a command in progress.
class Call {
 public:
  explicit Call(const Control& control);

  /// Empty if they went to the command.
  [[nodiscard]] std::vector<std::string> notes() const;

 private:
  std::optional<Activity> own_;
};

/// Ascending. Throws `ArgumentError`.
std::vector<int> checked_orders(std::vector<int> orders);

/// Throws `ArgumentError`.
Protocol checked_protocol(const Protocol& protocol);
/// These ascending orders with the four circuits of the randomised protocol.
std::vector<int> with_randomized_circuits(std::span<const int> orders);
/// For the circuits of these checked orders, and the protocol's own. Throws `ArgumentError`.
ApparatusModel apparatus_of(const Apparatus& apparatus, std::span<const int> orders,
                            const Protocol& protocol);
Experiment experiment_of(const Copies& copies, const Apparatus& apparatus,
                         std::span<const int> orders, double tolerance,
                         const Protocol& protocol = {});

inline Circuits circuits_of(std::span<const int> keys) {
  Circuits circuits;
  for (const int key : keys) circuits.push_back(CircuitId::of_key(key));
  return circuits;
}

/// Says so if a negative witness would not prove entanglement.
void note_assumptions(const Experiment& experiment, int copies);
/// The same, and what the models of the spread leave out.
void note_sampled_assumptions(const Experiment& experiment, std::span<const int> orders);

/// The seed, or one from the system.
std::int64_t checked_seed(std::optional<std::int64_t> seed);

}  // namespace ptm
