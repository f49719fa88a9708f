#include "api/call.hpp"

#include <algorithm>
#include <set>

#include "engine/sampling/method.hpp"
#include "engine/sampling/random.hpp"
#include "ptm/error.hpp"

namespace ptm {

Call::Call(const Control& control) {
  const bool given = control.threads != 0 || control.stop != nullptr || control.on_progress ||
                     control.on_note || control.on_message;
  if (given || Activity::current() == nullptr) own_.emplace("", control);
}

std::vector<std::string> Call::notes() const {
  return own_ ? own_->note_lines() : std::vector<std::string>();
}

std::vector<int> checked_orders(std::vector<int> orders) {
  if (orders.empty()) throw ArgumentError("orders", "the list is empty; give at least one number");
  for (const int order : orders) static_cast<void>(orders_argument.checked_whole(order));
  std::sort(orders.begin(), orders.end());
  if (std::adjacent_find(orders.begin(), orders.end()) != orders.end())
    throw ArgumentError("orders", "an order is listed twice; remove one");
  return orders;
}

SharedProtocol protocol_for(const Apparatus& apparatus, const Protocol& settings,
                            std::span<const int> orders) {
  SharedProtocol protocol = make_protocol(settings, orders);
  protocol->check_described([&](CircuitId circuit) {
    const auto names_it = [&](const auto& entry) {
      return std::get<0>(entry.first) == circuit.key();
    };
    return std::ranges::any_of(apparatus.elements, names_it) ||
           std::ranges::any_of(apparatus.matrices, names_it);
  });
  return protocol;
}

SharedProtocol protocol_for_patterns(const Apparatus& apparatus, const Protocol& settings,
                                     int order) {
  if (order != 0) static_cast<void>(order_argument.checked_whole(order));
  const int own = make_protocol(settings, tested_orders)->pattern_layout(order, Ports::all).order;
  return protocol_for(apparatus, settings, std::array{own});
}

Experiment experiment_of(const Copies& copies, const Apparatus& apparatus,
                         std::span<const int> orders, double tolerance,
                         const ProtocolModel* protocol) {
  const Circuits circuits =
      fourier_circuits(orders, protocol != nullptr ? protocol->circuits() : Circuits());
  return {copies.source(circuits.back().ports()), ApparatusModel(apparatus, circuits),
          tolerance_argument.checked(tolerance)};
}

std::int64_t checked_seed(std::optional<std::int64_t> seed) {
  return seed ? sampling_arguments::seed.checked_whole(*seed) : random_seed();
}

}  // namespace ptm
