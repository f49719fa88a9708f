#include "api/call.hpp"

#include <algorithm>

#include "ptm/error.hpp"
#include "sampling/method.hpp"
#include "sampling/random.hpp"

namespace ptm {

Call::Call(const Control& control) {
  const bool given =
      control.threads != 0 || control.stop != nullptr || control.on_progress || control.on_note;
  if (given || Activity::current() == nullptr) own_.emplace("", control);
}

std::vector<std::string> Call::notes() const {
  return own_ ? own_->notes() : std::vector<std::string>();
}

std::vector<int> checked_orders(std::vector<int> orders) {
  if (orders.empty()) throw ArgumentError("orders", "the list is empty; give at least one number");
  for (const int order : orders) static_cast<void>(orders_argument.checked_whole(order));
  std::sort(orders.begin(), orders.end());
  if (std::adjacent_find(orders.begin(), orders.end()) != orders.end())
    throw ArgumentError("orders", "an order is listed twice; remove one");
  return orders;
}

Experiment experiment_of(const Copies& copies, const Apparatus& apparatus,
                         std::span<const int> orders, double tolerance) {
  return {copies.source(orders.back()), {apparatus, orders}, tolerance_argument.checked(tolerance)};
}

void note_assumptions(const Experiment& experiment, int copies) {
  if (experiment.meets_assumptions(copies)) return;
  note(
      "the criteria assume identical, independent copies and an ideal apparatus, and this "
      "experiment departs from that; a plan tests whether a separable state would pass too");
}

void note_sampled_assumptions(const Experiment& experiment, int copies) {
  note_assumptions(experiment, copies);
  if (experiment.drifts() || experiment.correlated())
    note("the models of shot noise leave out the spread from slow drift");
}

std::int64_t checked_seed(std::optional<std::int64_t> seed) {
  return seed ? sampling_arguments::seed.checked_whole(*seed) : random_seed();
}

}  // namespace ptm
