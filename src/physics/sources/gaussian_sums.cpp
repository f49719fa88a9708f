#include "physics/sources/gaussian_sums.hpp"

#include <algorithm>
#include <numeric>

#include "base/runtime/activity.hpp"

namespace ptm {
namespace {

class MemberSum {
 public:
  MemberSum(std::span<const Ensemble<Gaussian>* const> factors, double least_weight, bool cyclic)
      : factors_(factors), least_weight_(least_weight), cyclic_(cyclic) {}

  /// The terms whose leftmost factor is this member.
  Complex starting_with(std::size_t member) {
    first_ = member;
    const auto& [weight, state] = factors_.back()->members[member];
    chosen_ = {&state};
    return extend(weight, 1);
  }

 private:
  Complex extend(double weight, int repeats) {
    if (chosen_.size() == factors_.size()) {
      const double rotations = cyclic_ ? static_cast<double>(factors_.size()) / repeats : 1;
      return rotations * weight * gaussian_trace<double>(chosen_);
    }
    interruption_point();
    const auto& members = factors_[factors_.size() - 1 - chosen_.size()]->members;
    Complex sum = 0;
    for (std::size_t i = cyclic_ ? first_ : 0; i < members.size(); ++i) {
      if (std::abs(weight * members[i].first) < least_weight_) continue;
      chosen_.push_back(&members[i].second);
      sum += extend(weight * members[i].first, repeats + (i == first_ ? 1 : 0));
      chosen_.pop_back();
    }
    return sum;
  }

  std::span<const Ensemble<Gaussian>* const> factors_;
  double least_weight_;
  /// With one ensemble throughout, only the rotations that start with the lowest member are summed.
  bool cyclic_;
  std::size_t first_ = 0;
  std::vector<const Gaussian*> chosen_;
};

}  // namespace

Complex ensemble_trace(std::span<const Ensemble<Gaussian>* const> factors, double negligible) {
  double terms = 1;
  std::vector<const Gaussian*> firsts;
  for (const auto* factor : factors) {
    terms *= static_cast<double>(factor->members.size());
    firsts.insert(firsts.begin(), &factor->members.front().second);
  }
  if (terms == 1) return gaussian_trace(firsts);

  const bool cyclic = std::all_of(factors.begin(), factors.end(),
                                  [&](const auto* factor) { return factor == factors[0]; });
  std::vector<Complex> sums(factors.back()->members.size());
  Phase phase(static_cast<double>(sums.size()), "nodes");
  parallel_for(sums.size(), [&](std::size_t member) {
    sums[member] = MemberSum(factors, negligible / terms, cyclic).starting_with(member);
    phase.advance(1);
  });
  return std::accumulate(sums.begin(), sums.end(), Complex());
}

}  // namespace ptm
