#include "protocols/randomized/categories.hpp"

#include <numeric>

#include "base/runtime/activity.hpp"
#include "protocols/randomized/distribution.hpp"

namespace ptm {
namespace {

/// Where weights differ from pattern to pattern, the likeliest so many keep their own.
constexpr std::size_t max_exact_patterns = 4096;
/// A pattern this much rarer than the likeliest of its kind does not move their mean weights.
constexpr double faint_pattern = 1e-7;

/// The patterns of one sector that are all hits or all misses, of circuit 123 or of the pairs.
struct PatternKind {
  bool triple, missed;
  PhotonTotals totals;

  auto operator<=>(const PatternKind&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// The probability of the members that were too faint to enter the mean is added to `faint`.
Categories::Category mean_category(const OutputDistribution& patterns,
                                   std::span<const std::size_t> members, const RunWeights& weights,
                                   double& faint) {
  const RunPattern first = RunPattern::of(patterns, members.front());
  Categories::Category category{
      first.triple(), first.missed() ? std::optional(first.totals()) : std::nullopt, {}};
  if (weights.by_sector() || members.size() == 1) {
    weights.list(first, category.weights);
    return category;
  }
  double likeliest = 0, total = 0;
  for (const std::size_t i : members) likeliest = std::max(likeliest, patterns.probabilities[i]);
  SectorTallies sums(sector_count * tally_kinds);
  for (const std::size_t i : members) {
    if (patterns.probabilities[i] < faint_pattern * likeliest) {
      faint += patterns.probabilities[i];
      continue;
    }
    weights.list(RunPattern::of(patterns, i), category.weights);
    for (const auto [tally, weight] : category.weights)
      sums[tally] += patterns.probabilities[i] * weight;
    category.weights.clear();
    total += patterns.probabilities[i];
  }
  for (int tally = 0; tally < std::ssize(sums); ++tally) {
    if (sums[tally] > 0) category.weights.push_back({tally, sums[tally] / total});
  }
  return category;
}

/// The probability above which a pattern keeps its own weights.
double least_exact_probability(std::vector<double> probabilities) {
  if (probabilities.size() <= max_exact_patterns) return 0;
  const auto cut = probabilities.begin() + max_exact_patterns;
  std::nth_element(probabilities.begin(), cut, probabilities.end(), std::greater());
  return *cut;
}

}  // namespace

Categories::Categories(const OutputDistribution& patterns, double triple_share, double tolerance,
                       const RunWeights& weights)
    : triple_share_(triple_share),
      error_(patterns.error + patterns.truncation),
      category_of_(patterns.probabilities.size()) {
  const double least_exact =
      weights.by_sector() ? infinity : least_exact_probability(patterns.probabilities);
  std::vector<std::vector<std::size_t>> groups;
  std::map<PatternKind, std::size_t> rare;
  for (std::size_t i = 0; i < category_of_.size(); ++i) {
    std::size_t group = groups.size();
    if (patterns.probabilities[i] <= least_exact) {
      const RunPattern pattern = RunPattern::of(patterns, i);
      group = rare.try_emplace({pattern.triple(), pattern.missed(), pattern.totals()}, group)
                  .first->second;
      if (!weights.by_sector()) averaged_share_ += patterns.probabilities[i];
    }
    if (group == groups.size()) groups.emplace_back();
    groups[group].push_back(i);
  }
  std::vector<Category> found(groups.size());
  std::vector<double> faint(groups.size());
  parallel_for(groups.size(), [&](std::size_t group) {
    interruption_point();
    found[group] = mean_category(patterns, groups[group], weights, faint[group]);
    // Hits are free behind exact circuits, so those of all sectors can share a category.
    std::erase_if(found[group].weights, [&](const TallyWeight& one) {
      return one.kind() == TallyKind::hit && weights.slack(one.sector()) == 0;
    });
  });
  error_ += std::reduce(faint.begin(), faint.end());
  std::map<Category, int> numbers;
  for (std::size_t group = 0; group < groups.size(); ++group) {
    const auto next = static_cast<int>(numbers.size());
    const int number = numbers.try_emplace(std::move(found[group]), next).first->second;
    for (const std::size_t i : groups[group]) category_of_[i] = number;
  }
  keep_likely(patterns, numbers, tolerance);
}

void Categories::keep_likely(const OutputDistribution& patterns,
                             const std::map<Category, int>& numbers, double tolerance) {
  std::vector<double> sums(numbers.size());
  for (std::size_t i = 0; i < category_of_.size(); ++i)
    sums[category_of_[i]] += patterns.probabilities[i];
  std::vector<const std::pair<const Category, int>*> order;
  order.reserve(numbers.size());
  for (const auto& entry : numbers) order.push_back(&entry);
  std::ranges::stable_sort(order, std::greater(),
                           [&](const auto* entry) { return sums[entry->second]; });
  // A dim source's few misses are all that matters, so the cut is relative to them.
  double room = 0;
  for (const auto* entry : order)
    room += entry->first.missed_sector ? tolerance * sums[entry->second] : 0;
  const bool few = order.size() <= kernels::max_tally_rows;
  for (; !few && (room -= sums[order.back()->second]) >= 0; order.pop_back())
    error_ += sums[order.back()->second];
  std::vector<int> places(numbers.size(), -1);
  for (const auto* entry : order) {
    places[entry->second] = static_cast<int>(categories_.size());
    categories_.push_back(entry->first);
    probabilities_.push_back(sums[entry->second]);
  }
  const double total = std::reduce(probabilities_.begin(), probabilities_.end());
  for (double& probability : probabilities_) probability /= total;
  for (int& category : category_of_) category = places[category];
}

std::vector<double> Categories::probabilities_in(const std::vector<double>& of_patterns) const {
  std::vector<double> sums(categories_.size());
  for (std::size_t i = 0; i < of_patterns.size(); ++i) {
    if (category_of_[i] >= 0) sums[category_of_[i]] += of_patterns[i];
  }
  return sums;
}

SectorTallies Categories::mean_tallies(double triple_share) const {
  SectorTallies means(sector_count * tally_kinds);
  for (std::size_t i = 0; i < categories_.size(); ++i) {
    const double factor = categories_[i].triple ? triple_share / triple_share_
                                                : (1 - triple_share) / (1 - triple_share_);
    for (const auto [tally, weight] : categories_[i].weights)
      means[tally] += factor * probabilities_[i] * weight;
  }
  return means;
}

BettingModel::BettingModel(const Experiment& experiment, const Protocol& settings)
    : triple_share(settings.triple_share),
      weights(run_weights(experiment.apparatus, settings.calibration)),
      patterns(randomized_distribution_of(experiment, triple_share)),
      categories(patterns, triple_share, experiment.tolerance, *weights),
      strategy(*weights, settings.triple_share, categories.mean_tallies(settings.triple_share)),
      bets(strategy, categories.mean_tallies(settings.triple_share)) {
  using Terms = std::vector<kernels::CategoryWeight>;
  std::map<int, Terms> tallies;
  Terms triples;
  std::map<PhotonTotals, std::array<Terms, 2>> misses;
  for (int i = 0; i < std::ssize(categories.categories()); ++i) {
    const Categories::Category& category = categories.categories()[i];
    for (const auto [tally, weight] : category.weights) tallies[tally].push_back({i, weight});
    if (category.triple) triples.push_back({i, 1});
    if (category.missed_sector)
      misses[*category.missed_sector][category.triple ? 0 : 1].push_back({i, 1});
  }
  const auto add_sum = [&](const Terms& terms) {
    terms_.insert(terms_.end(), terms.begin(), terms.end());
    starts_.push_back(static_cast<int>(terms_.size()));
  };
  for (const int place : bets.places()) add_sum(tallies[place]);
  add_sum(triples);
  for (const auto& entry : misses) std::ranges::for_each(entry.second, add_sum);
}

std::vector<double> BettingModel::probabilities_in(const Experiment& frozen) const {
  return categories.probabilities_in(
      probabilities_like(patterns, randomized_distribution_of(frozen, triple_share)));
}

std::vector<double> BettingModel::expected_gains() const {
  std::vector<double> gains;
  for (const Categories::Category& category : categories.categories()) {
    double& gain = gains.emplace_back();
    for (const auto [tally, weight] : category.weights)
      gain += weight * strategy.expected_log_gains(tally / tally_kinds)[tally % tally_kinds];
  }
  return gains;
}

double BettingModel::growth() const {
  const std::vector<double> gains = expected_gains();
  return std::inner_product(gains.begin(), gains.end(), categories.probabilities().begin(),
                            -strategy.allowance(categories.error()));
}

kernels::BettingPlan BettingModel::plan(std::uint64_t runs, double level) const {
  return {bets.table(),
          kernels::view_of(starts_),
          kernels::view_of(terms_),
          static_cast<int>(categories.categories().size()),
          static_cast<double>(runs),
          -std::log(level)};
}

}  // namespace ptm
