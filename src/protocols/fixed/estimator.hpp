#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "physics/criteria/moment_criteria.hpp"
#include "protocols/fixed/certification.hpp"
#include "protocols/statistics/totals.hpp"

namespace ptm {

/// A repetition is known by its tallies: for each order n and each m below n / 2, the runs whose
/// class lies within m of 0, modulo n.
std::size_t tally_count(std::span<const int> orders);

/// The real part of the mean outcome of one circuit, from its tallies.
double estimate_moment(int order, std::span<const std::uint64_t> tallies, std::int64_t runs);

/// Reduces repetitions to totals: of each moment, of each witness with how often it was negative,
/// and of how often the data certify. Without orders it only names the totals and estimates of the
/// randomised protocol, which the kernels reduce.
class Estimator {
 public:
  Estimator(std::span<const int> orders, std::int64_t runs, double level);

  [[nodiscard]] const MomentCriteria& criteria() const { return criteria_; }
  /// The names of the totals: the moments, the witnesses, and last "certified".
  [[nodiscard]] TotalsLayout layout() const;
  [[nodiscard]] static std::size_t moment_at(std::size_t index) { return index * moment_totals; }
  /// A witness's count of negative values follows its three sums.
  [[nodiscard]] std::size_t witness_at(std::size_t index) const {
    return moment_at(orders_.size()) + index * (moment_totals + 1);
  }
  [[nodiscard]] std::size_t certified_at() const {
    return orders_.empty() ? moment_totals : witness_at(criteria_.names().size());
  }

  void add(std::span<const std::uint64_t> tallies, std::uint64_t times, Totals& totals);
  /// Whether `kernels::Sums` holds all these totals, in the same order.
  [[nodiscard]] bool runs_in_kernels() const {
    return orders_.back() <= 3 && criteria_.names().size() <= kernels::ThirdOrderWitnesses::count;
  }

  /// The moments, the witnesses, and with those the p-value.
  [[nodiscard]] std::vector<std::string> estimate_names() const;
  /// Appends them for one repetition. One that is undefined is not a number.
  void estimates(std::span<const std::uint64_t> tallies, std::vector<double>& values);

 private:
  void evaluate(std::span<const std::uint64_t> tallies);

  std::vector<int> orders_;
  std::int64_t runs_;
  MomentCriteria criteria_;
  Certifier certifier_;
  std::vector<Bounded> moments_, witnesses_;
};

}  // namespace ptm
