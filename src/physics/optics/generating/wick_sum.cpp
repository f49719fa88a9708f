#include "physics/optics/generating/wick_sum.hpp"

#include <algorithm>

namespace ptm {
namespace {

constexpr std::size_t max_wick_steps = 200'000;

}  // namespace

WickSum::WickSum(const std::vector<int>& orders, bool linear) : linear_(linear) {
  std::map<std::vector<int>, int> known;
  derivative(orders, known);
}

std::shared_ptr<const WickSum> WickSum::shared(const std::vector<int>& orders, bool linear) {
  constexpr std::size_t most_kept = 8;
  static thread_local std::map<std::pair<std::vector<int>, bool>, std::shared_ptr<const WickSum>>
      kept;
  if (const auto known = kept.find({orders, linear}); known != kept.end()) return known->second;
  if (kept.size() == most_kept) kept.clear();
  return kept[{orders, linear}] = std::make_shared<const WickSum>(orders, linear);
}

/// Takes the first variable that is left, and pairs it with nothing or with each of the others.
int WickSum::derivative(std::vector<int> orders, std::map<std::vector<int>, int>& known) {
  const auto first = static_cast<int>(
      std::ranges::find_if(orders, [](int order) { return order > 0; }) - orders.begin());
  if (first == std::ssize(orders) || steps_.size() > max_wick_steps) return 0;
  const auto [entry, is_new] = known.try_emplace(orders);
  if (!is_new) return entry->second;
  --orders[first];
  std::vector<Step> own;
  if (linear_) own.push_back({0, derivative(orders, known), 0, first + 1, -1});
  for (int other = first; other < std::ssize(orders); ++other) {
    if (orders[other] == 0) continue;
    const double ways = orders[other]--;
    own.push_back({0, derivative(orders, known), first + 1, other + 1, -ways});
    ++orders[other];
  }
  for (Step& step : own) step.target = derivatives_;
  steps_.insert(steps_.end(), own.begin(), own.end());
  return entry->second = derivatives_++;
}

double WickSum::work() const {
  return steps_.size() > max_wick_steps ? infinity : 1.5 * static_cast<double>(steps_.size());
}

ComplexLanes WickSum::operator()(const ComplexLanes* form, int stride,
                                 std::vector<ComplexLanes>& space) const {
  space.assign(derivatives_, {});
  space.front() = ComplexLanes(1);
  for (const auto& [target, source, row, column, factor] : steps_)
    space[target] += form[row * stride + column] * space[source] * factor;
  return space.back();
}

}  // namespace ptm
