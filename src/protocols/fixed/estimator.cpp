#include "protocols/fixed/estimator.hpp"

#include <cassert>
#include <numbers>

#include "protocols/fixed/error_models.hpp"

namespace ptm {
namespace {

/// A grid of 4 MB still mostly sits in a cache.
constexpr std::uint64_t max_grid_sites = 1 << 20;
/// Clearing and scanning this many sites costs less than reducing one repetition.
constexpr std::uint64_t sites_per_repetition = 8;

}  // namespace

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
      certifier_(runs, runs, level),
      edge_(runs, level) {}

TotalsLayout Estimator::layout() const {
  TotalsLayout layout;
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
  std::vector<std::string> names;
  for (const int order : orders_) names.push_back("p" + std::to_string(order));
  names.insert(names.end(), criteria_.names().begin(), criteria_.names().end());
  if (criteria_.has_third_order()) names.emplace_back("p_value");
  return names;
}

void Estimator::list(std::span<const std::uint64_t> tallies, std::vector<double>& values) const {
  for (const Bounded& moment : moments_) values.push_back(moment.value);
  if (!criteria_.has_third_order()) return;
  // Rounding must not leave a negative sign that the totals do not count.
  for (const Bounded& witness : witnesses_)
    values.push_back(witness.value < 0 && !witness.surely_negative() ? 0 : witness.value);
  values.push_back(ppt_p_value({runs_, static_cast<std::int64_t>(tallies[0]), runs_,
                                static_cast<std::int64_t>(tallies[1])}));
}

void Estimator::add(std::span<const std::uint64_t> tallies, Totals& totals,
                    std::vector<double>* listed) {
  totals.resize(certified_at() + 1);
  evaluate(tallies);
  if (listed != nullptr) list(tallies, *listed);
  for (std::size_t i = 0; i < moments_.size(); ++i)
    add_value(&totals[moment_at(i)], moments_[i].value, 1);
  if (!criteria_.has_third_order()) return;
  if (runs_ == 1) witnesses_[MomentCriteria::quadratic].value = 0;
  for (std::size_t i = 0; i < witnesses_.size(); ++i) {
    add_value(&totals[witness_at(i)], witnesses_[i].value, 1);
    if (witnesses_[i].surely_negative()) totals[witness_at(i) + moment_totals] += 1;
  }
  if (certifier_.certifies(static_cast<std::int64_t>(tallies[0]),
                           static_cast<std::int64_t>(tallies[1]))) {
    totals[certified_at()] += 1;
  }
}

kernels::ReductionPlan Estimator::plan() const {
  return {runs_, orders_.front(), orders_.size() == 2, edge_.table()};
}

void Estimator::add_reduction(const kernels::Reduction& reduction, Totals& totals) {
  totals.resize(certified_at() + 1);
  for (std::size_t i = 0; i < totals.size(); ++i) totals[i] += reduction.sums.totals[i];
  totals.back() += edge_.certified_among(reduction.undecided);
}

void Estimator::begin(std::uint64_t repetitions, const std::optional<kernels::Grid>& grid) {
  const auto counts =
      static_cast<std::uint32_t>(std::min<std::uint64_t>(runs_, max_grid_sites) + 1);
  grid_ = grid.value_or(kernels::Grid{{0, 0}, {counts, orders_.size() == 2 ? counts : 1}});
  if (grid_->sites() > std::min(max_grid_sites, sites_per_repetition * repetitions)) grid_.reset();
}

void Estimator::add_batch(TimedDevice& device, Totals& totals) {
  if (grid_) return device->count_sites(*grid_);
  // A statement of its own, so that the host's work is not timed as the device's.
  const kernels::Reduction reduction = device->reduce(plan());
  add_reduction(reduction, totals);
}

void Estimator::end(TimedDevice& device, Totals& totals) {
  if (!grid_) return;
  const kernels::Reduction reduction = device->reduce_sites(plan(), *grid_);
  add_reduction(reduction, totals);
}

void Estimator::summarize(const RowTotals& sums, std::span<const double> exact,
                          Summary& summary) const {
  std::vector<Bounded> moments, witnesses;
  for (const double moment : exact) moments.push_back({moment, 0});
  if (!exact.empty()) criteria_.evaluate(moments, witnesses);
  for (std::size_t i = 0; i < orders_.size(); ++i) {
    summary.moments.push_back(sums.estimate("p" + std::to_string(orders_[i]), moment_at(i)));
    if (!exact.empty()) summary.moments.back().exact = exact[i];
  }
  for (std::size_t i = 0; i < criteria_.names().size(); ++i) {
    Estimate& witness = summary.witnesses.emplace_back(Estimate{criteria_.names()[i]});
    // One run gives no unbiased estimate of p2^2.
    if (i != MomentCriteria::quadratic || runs_ > 1) {
      witness = sums.estimate(witness.name, witness_at(i));
      witness.negative = sums.share(witness.name, witness_at(i) + moment_totals);
    }
    if (!exact.empty()) witness.exact = witnesses[i].value;
  }
  if (!criteria_.has_third_order() || exact.empty()) return;
  const auto shot_noise = [&](auto deviation) {
    const auto by = [&](ErrorModel model) {
      const double value = deviation(exact[0], exact[1], static_cast<double>(runs_), model);
      return std::isfinite(value) ? std::optional(value) : std::nullopt;
    };
    return ShotNoise{by(ErrorModel::real_part), by(ErrorModel::paper)};
  };
  summary.linear_shot_noise = shot_noise(linear_deviation);
  summary.quadratic_shot_noise = shot_noise(quadratic_deviation);
  summary.certified = sums.share("certified", certified_at());
}

}  // namespace ptm
