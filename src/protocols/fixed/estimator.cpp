#include "protocols/fixed/estimator.hpp"

#include <cassert>
#include <numbers>

#include "protocols/fixed/error_models.hpp"

namespace ptm {

std::size_t tally_count(std::span<const int> orders) {
  std::size_t count = 0;
  for (const int order : orders) count += order / 2;
  return count;
}

double estimate_moment(int order, std::span<const std::uint64_t> tallies, std::int64_t runs) {
  if (order <= 3)
    return kernels::low_order_moment(order, static_cast<std::int64_t>(tallies[0]), runs);
  long double sum = 0;
  for (int m = 0; m <= order / 2; ++m) {
    const std::uint64_t count = (m < order / 2 ? tallies[m] : runs) - (m > 0 ? tallies[m - 1] : 0);
    if (4 * m != order)
      sum += static_cast<long double>(count) * std::cos(2 * std::numbers::pi * m / order);
  }
  return static_cast<double>(sum / runs);
}

Estimator::Estimator(std::span<const int> orders, std::int64_t runs, double level)
    : orders_(orders.begin(), orders.end()),
      runs_(runs),
      criteria_(orders),
      certifier_(runs, runs, level) {}

TotalsLayout Estimator::layout() const {
  TotalsLayout layout;
  if (orders_.empty()) layout.add("sector", moment_totals);
  for (const int order : orders_) layout.add("p" + std::to_string(order), moment_totals);
  for (const std::string& name : criteria_.names()) layout.add(name, moment_totals + 1);
  layout.add("certified", 1);
  assert(layout.size() == certified_at() + 1);
  return layout;
}

void Estimator::evaluate(std::span<const std::uint64_t> tallies) {
  assert(tallies.size() == tally_count(orders_));
  moments_.clear();
  std::size_t next = 0;
  for (const int order : orders_) {
    // With its rounding as the error, a witness that is exactly 0 does not count as negative.
    moments_.push_back({estimate_moment(order, tallies.subspan(next), runs_),
                        order <= 3 ? epsilon / 2 : 2 * epsilon});
    next += order / 2;
  }
  if (!criteria_.has_third_order()) return;
  witnesses_.clear();
  criteria_.evaluate(moments_, witnesses_);
  witnesses_[MomentCriteria::quadratic].value =
      unbiased_quadratic(moments_[0].value, moments_[1].value, static_cast<double>(runs_));
}

std::vector<std::string> Estimator::estimate_names() const {
  if (orders_.empty()) return {"sector", "p_value"};
  std::vector<std::string> names;
  for (const int order : orders_) names.push_back("p" + std::to_string(order));
  names.insert(names.end(), criteria_.names().begin(), criteria_.names().end());
  if (criteria_.has_third_order()) names.emplace_back("p_value");
  return names;
}

void Estimator::estimates(std::span<const std::uint64_t> tallies, std::vector<double>& values) {
  evaluate(tallies);
  for (const Bounded& moment : moments_) values.push_back(moment.value);
  if (!criteria_.has_third_order()) return;
  // Rounding must not leave a negative sign that the totals do not count.
  for (const Bounded& witness : witnesses_)
    values.push_back(witness.value < 0 && !witness.surely_negative() ? 0 : witness.value);
  values.push_back(ppt_p_value({runs_, static_cast<std::int64_t>(tallies[0]), runs_,
                                static_cast<std::int64_t>(tallies[1])}));
}

void Estimator::add(std::span<const std::uint64_t> tallies, std::uint64_t times, Totals& totals) {
  totals.resize(certified_at() + 1);
  evaluate(tallies);
  for (std::size_t i = 0; i < moments_.size(); ++i)
    add_value(&totals[moment_at(i)], moments_[i].value, times);
  if (!criteria_.has_third_order()) return;
  if (runs_ == 1) witnesses_[MomentCriteria::quadratic].value = 0;
  for (std::size_t i = 0; i < witnesses_.size(); ++i) {
    add_value(&totals[witness_at(i)], witnesses_[i].value, times);
    if (witnesses_[i].surely_negative()) totals[witness_at(i) + moment_totals] += times;
  }
  if (certifier_.certifies(static_cast<std::int64_t>(tallies[0]),
                           static_cast<std::int64_t>(tallies[1]))) {
    totals[certified_at()] += times;
  }
}

}  // namespace ptm
