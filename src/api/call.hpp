#pragma once

// What the public functions share.

#include <optional>
#include <span>

#include "base/runtime/activity.hpp"
#include "protocols/protocol.hpp"
#include "ptm/state.hpp"

namespace ptm {

inline constexpr Argument orders_argument{"orders", order_argument.range};
inline constexpr Argument tolerance_argument{"tolerance", {1e-15, 0.1}};

/// One call of a public function. Without a `Control` of its own, it joins a command in progress.
class Call {
 public:
  explicit Call(const Control& control);

  /// The notes of this call. They are empty if they went to a command in progress.
  [[nodiscard]] std::vector<std::string> notes() const;

 private:
  std::optional<Activity> own_;
};

/// Returns the orders sorted. Throws `ArgumentError`.
std::vector<int> checked_orders(std::vector<int> orders);

/// `make_protocol`, with a check that the apparatus describes the right circuits for it.
SharedProtocol protocol_for(const Apparatus& apparatus, const Protocol& settings,
                            std::span<const int> orders);
/// The same for the patterns of one order, where 0 stands for none.
SharedProtocol protocol_for_patterns(const Apparatus& apparatus, const Protocol& settings,
                                     int order);

/// The experiment with the Fourier circuits of `orders`, and the circuits of `protocol` if it is
/// set. Throws `ArgumentError`.
Experiment experiment_of(const Copies& copies, const Apparatus& apparatus,
                         std::span<const int> orders, double tolerance,
                         const ProtocolModel* protocol = nullptr);

/// `output_distribution` under any protocol.
OutputDistribution protocol_distribution(const Copies& copies, const Apparatus& apparatus,
                                         const Protocol& settings, int order, Ports ports,
                                         double tolerance, const Control& control = {});

/// The seed, or one from the system.
std::int64_t checked_seed(std::optional<std::int64_t> seed);

}  // namespace ptm
