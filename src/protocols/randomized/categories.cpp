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

Categories::Category mean_category(const OutputDistribution& patterns,
                                   std::span<const std::size_t> members,
                                   const RunWeights& weights) {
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
    if (patterns.probabilities[i] < faint_pattern * likeliest) continue;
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

void note_photons_beyond(const OutputDistribution& patterns, int most, double tolerance,
                         const RunWeights& weights) {
  double beyond = 0;
  for (std::size_t i = 0; most > 0 && i < patterns.probabilities.size(); ++i) {
    const auto [a, b] = RunPattern::of(patterns, i).totals();
    if (a + b > most) beyond += patterns.probabilities[i];
  }
  if (beyond > weights.spurious_rate() + tolerance) {
    warn(
        "the state itself brings more photons than the calibration's `max_photons`, so "
        "the test's guarantee does not hold for it");
  }
}

}  // namespace

Categories::Categories(const Experiment& experiment, const Protocol& settings,
                       const RunWeights& weights)
    : triple_share_(settings.triple_share),
      patterns_(randomized_distribution_of(experiment, triple_share_)),
      witness_(sector_witness(patterns_, triple_share_)),
      category_of_(patterns_.probabilities.size()) {
  note_photons_beyond(patterns_, settings.calibration.max_photons, experiment.tolerance, weights);
  const double least_exact =
      weights.by_sector() ? infinity : least_exact_probability(patterns_.probabilities);
  std::vector<std::vector<std::size_t>> groups;
  std::map<PatternKind, std::size_t> rare;
  for (std::size_t i = 0; i < category_of_.size(); ++i) {
    std::size_t group = groups.size();
    if (patterns_.probabilities[i] <= least_exact) {
      const RunPattern pattern = RunPattern::of(patterns_, i);
      group = rare.try_emplace({pattern.triple(), pattern.missed(), pattern.totals()}, group)
                  .first->second;
      if (!weights.by_sector()) averaged_share_ += patterns_.probabilities[i];
    }
    if (group == groups.size()) groups.emplace_back();
    groups[group].push_back(i);
  }
  std::vector<Category> found(groups.size());
  parallel_for(groups.size(), [&](std::size_t group) {
    interruption_point();
    found[group] = mean_category(patterns_, groups[group], weights);
    // Hits are free behind exact circuits, so those of all sectors can share a category.
    std::erase_if(found[group].weights, [&](const TallyWeight& one) {
      return one.kind() == TallyKind::hit && weights.slack(one.sector()) == 0;
    });
  });
  std::map<Category, int> numbers;
  for (std::size_t group = 0; group < groups.size(); ++group) {
    const auto next = static_cast<int>(numbers.size());
    const int number = numbers.try_emplace(std::move(found[group]), next).first->second;
    for (const std::size_t i : groups[group]) category_of_[i] = number;
  }
  keep_likely(numbers, experiment.tolerance);
  if (!experiment.drifts() && !experiment.correlated()) {
    patterns_ = {};
    category_of_ = {};
  }
}

void Categories::keep_likely(const std::map<Category, int>& numbers, double tolerance) {
  std::vector<double> sums(numbers.size());
  for (std::size_t i = 0; i < category_of_.size(); ++i)
    sums[category_of_[i]] += patterns_.probabilities[i];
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
  while (!few && (room -= sums[order.back()->second]) >= 0) order.pop_back();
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

std::vector<double> Categories::probabilities_in(const Experiment& fixed) const {
  const std::vector<double> own =
      probabilities_like(patterns_, randomized_distribution_of(fixed, triple_share_));
  std::vector<double> sums(categories_.size());
  for (std::size_t i = 0; i < own.size(); ++i) {
    if (category_of_[i] >= 0) sums[category_of_[i]] += own[i];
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
    : weights(run_weights(experiment.apparatus, settings.calibration)),
      categories(experiment, settings, *weights),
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

kernels::BettingPlan BettingModel::plan(std::uint64_t runs, double level) const {
  return {bets.table(),
          kernels::view_of(starts_),
          kernels::view_of(terms_),
          static_cast<int>(categories.categories().size()),
          static_cast<double>(runs),
          -std::log(level)};
}

}  // namespace ptm
