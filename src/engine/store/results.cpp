#include "engine/store/results.hpp"

#include <fmt/format.h>

#include <cmath>

#include "base/runtime/activity.hpp"
#include "protocols/fixed/error_models.hpp"

namespace ptm {
namespace {

std::optional<double> if_finite(double value) {
  return std::isfinite(value) ? std::optional(value) : std::nullopt;
}

}  // namespace

Summary summary_of(const StudyRecord& study, const RowRecord& row, const JobRecord& job) {
  Estimator estimator(study.orders, row.runs, row.level);
  const MomentCriteria& criteria = estimator.criteria();
  const Ledger::Sum sum = job.ledger.sum(study.repetitions, estimator);
  for (const std::string& name : sum.missing) {
    note(fmt::format("`{}` is left empty where the stored repetitions lack it; a new store gets it",
                     name));
  }
  std::vector<Bounded> moments, witnesses;
  for (const double moment : job.moments) moments.push_back({moment, 0});
  if (!moments.empty() && !study.randomized()) criteria.evaluate(moments, witnesses);

  const auto known = [&](const std::string& name) {
    return sum.repetitions > 0 && !sum.missing.contains(name);
  };
  const auto share = [&](std::size_t at) {
    return static_cast<double>(sum.totals[at]) / static_cast<double>(sum.repetitions);
  };
  const auto fill = [&](Estimate& estimate, std::size_t at) {
    const Spread spread = spread_of(std::span(sum.totals).subspan(at), sum.repetitions);
    estimate.mean = spread.mean;
    estimate.deviation = if_finite(spread.deviation);
  };

  Summary summary{row.runs, sum.repetitions, study.seed, row.method};
  if (study.randomized()) {
    Estimate& sector = summary.sector.emplace(Estimate{"sector"});
    if (!moments.empty()) sector.exact = moments.front().value;
    if (known(sector.name)) fill(sector, 0);
    if (known("certified")) summary.certified = share(estimator.certified_at());
  }
  for (std::size_t i = 0; i < study.orders.size(); ++i) {
    Estimate& moment = summary.moments.emplace_back(Estimate{fmt::format("p{}", study.orders[i])});
    if (!moments.empty()) moment.exact = moments[i].value;
    if (known(moment.name)) fill(moment, Estimator::moment_at(i));
  }
  for (std::size_t i = 0; i < criteria.names().size(); ++i) {
    Estimate& witness = summary.witnesses.emplace_back(Estimate{criteria.names()[i]});
    if (!witnesses.empty()) witness.exact = witnesses[i].value;
    if (!known(witness.name) || (i == MomentCriteria::quadratic && row.runs == 1)) continue;
    fill(witness, estimator.witness_at(i));
    witness.negative = share(estimator.witness_at(i) + moment_totals);
  }
  if (!criteria.has_third_order() || moments.empty()) return summary;
  const auto shot_noise = [&](auto deviation) {
    const double p2 = moments[0].value, p3 = moments[1].value, runs = static_cast<double>(row.runs);
    return ShotNoise{if_finite(deviation(p2, p3, runs, ErrorModel::real_part)),
                     if_finite(deviation(p2, p3, runs, ErrorModel::paper))};
  };
  summary.linear_shot_noise = shot_noise(linear_deviation);
  summary.quadratic_shot_noise = shot_noise(quadratic_deviation);
  if (known("certified")) summary.certified = share(estimator.certified_at());
  return summary;
}

}  // namespace ptm
