#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "kernels/reduction.hpp"
#include "ptm/sample.hpp"

namespace ptm {

using kernels::Int128;

/// Results as whole numbers that add up. Any split of the work then gives the same bits.
using Totals = std::vector<Int128>;

/// An empty `sum` counts as zeros.
void add_totals(Totals& sum, const Totals& term);

/// Decimal numbers between spaces, and back. The parser returns false for any other text.
std::string totals_text(const Totals& totals);
bool parse_totals(std::string_view text, Totals& totals);

/// Names what a list of totals holds, so that a stored list stays readable when more is added.
/// A name keeps its meaning and its width for good.
class TotalsLayout {
 public:
  /// Returns where the quantity starts.
  std::size_t add(std::string name, std::size_t width);

  [[nodiscard]] std::size_t size() const { return size_; }
  /// Such as "p2:3 certified:1", and back; empty for any other text.
  [[nodiscard]] const std::string& text() const { return text_; }
  static std::optional<TotalsLayout> parse(std::string_view text);

  /// Totals of another layout in this one. What they lack is 0, and is added to `missing`.
  [[nodiscard]] Totals rearranged(const Totals& totals, const TotalsLayout& from,
                                  std::set<std::string>& missing) const;

 private:
  struct Quantity {
    std::string name;
    std::size_t start, width;
  };

  std::vector<Quantity> quantities_;
  std::size_t size_ = 0;
  std::string text_;
};

using kernels::add_value;
inline constexpr std::size_t moment_totals = kernels::moment_totals;

struct Spread {
  double mean;
  double deviation;  ///< the sample's; not a number for one value
};

Spread spread_of(std::span<const Int128> totals, std::int64_t count);

/// The totals of all the finished repetitions of one row.
struct RowTotals {
  std::int64_t repetitions = 0;
  Totals totals = {};                  ///< in the layout of the row's protocol
  std::set<std::string> missing = {};  ///< the quantities that some stored work lacks

  /// The count at `at` as a share of the repetitions; empty if the quantity `name` is not known.
  [[nodiscard]] std::optional<double> share(const std::string& name, std::size_t at) const;
  /// The mean and the deviation of the quantity whose sums start at `at`, where they are known.
  [[nodiscard]] Estimate estimate(const std::string& name, std::size_t at) const;
};

}  // namespace ptm
