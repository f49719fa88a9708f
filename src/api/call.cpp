#include "api/call.hpp"

#include <algorithm>
#include <set>

#include "engine/sampling/method.hpp"
#include "engine/sampling/random.hpp"
#include "protocols/randomized/sectors.hpp"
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

Protocol checked_protocol(const Protocol& protocol) {
  using namespace protocol_arguments;
  const Calibration& calibration = protocol.calibration;
  if (calibration.max_photons != 0)
    static_cast<void>(max_photons.checked_whole(calibration.max_photons));
  return {protocol.randomized,
          triple_share.checked(protocol.triple_share),
          {error.checked(calibration.error), calibration.max_photons}};
}

std::vector<int> with_randomized_circuits(std::span<const int> orders) {
  std::set<int> circuits{pair12, pair13, pair23, 3};
  circuits.insert(orders.begin(), orders.end());
  return {circuits.begin(), circuits.end()};
}

ApparatusModel apparatus_of(const Apparatus& apparatus, std::span<const int> orders,
                            const Protocol& protocol) {
  if (!protocol.randomized) return {apparatus, circuits_of(orders)};
  std::set<int> described;
  for (const auto& entry : apparatus.elements) described.insert(std::get<0>(entry.first));
  for (const auto& entry : apparatus.matrices) described.insert(entry.first.first);
  if (described.contains(2) && *described.begin() > 0) {
    throw ArgumentError(
        "order2",
        "the randomised protocol does not use this circuit; describe pair12, pair13 and pair23");
  }
  return {apparatus, circuits_of(with_randomized_circuits(orders))};
}

Experiment experiment_of(const Copies& copies, const Apparatus& apparatus,
                         std::span<const int> orders, double tolerance, const Protocol& protocol) {
  const int most = std::max(orders.empty() ? 0 : orders.back(), protocol.randomized ? 3 : 0);
  return {copies.source(most), apparatus_of(apparatus, orders, protocol),
          tolerance_argument.checked(tolerance), checked_protocol(protocol)};
}

void note_assumptions(const Experiment& experiment, int copies) {
  if (experiment.meets_assumptions(copies)) return;
  note(
      "the criteria assume identical, independent copies and an ideal apparatus, and this "
      "experiment departs from that; a plan tests whether a separable state would pass too");
}

void note_sampled_assumptions(const Experiment& experiment, std::span<const int> orders) {
  if (experiment.protocol.randomized) return;
  note_assumptions(experiment, orders.back());
  if (experiment.protocol.calibration.error > 0)
    warn(
        "the fixed protocol's test does not allow for the calibration's error; the "
        "randomised one does");
  if (experiment.drifts() || experiment.correlated())
    note("the models of shot noise leave out the spread from slow drift");
}

std::int64_t checked_seed(std::optional<std::int64_t> seed) {
  return seed ? sampling_arguments::seed.checked_whole(*seed) : random_seed();
}

}  // namespace ptm
