#include "protocols/statistics/totals.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <boost/multiprecision/cpp_int.hpp>

#include <algorithm>
#include <cassert>
#include <charconv>
#include <cmath>

#include "base/runtime/text.hpp"

namespace ptm {

void add_totals(Totals& sum, const Totals& term) {
  assert(sum.empty() || sum.size() == term.size());
  sum.resize(term.size());
  for (std::size_t i = 0; i < term.size(); ++i) sum[i] += term[i];
}

std::string totals_text(const Totals& totals) { return fmt::to_string(fmt::join(totals, " ")); }

bool parse_totals(std::string_view text, Totals& totals) {
  constexpr std::size_t max_digits = 37;
  totals.clear();
  for (std::string_view digits : split(text, ' ')) {
    const int sign = digits.starts_with('-') ? -1 : 1;
    digits.remove_prefix(sign < 0 ? 1 : 0);
    if (digits.empty() || digits.size() > max_digits) return false;
    Int128& total = totals.emplace_back();
    for (const char digit : digits) {
      if (digit < '0' || digit > '9') return false;
      total = 10 * total + sign * (digit - '0');
    }
  }
  return true;
}

std::size_t TotalsLayout::add(std::string name, std::size_t width) {
  text_ += fmt::format("{}{}:{}", text_.empty() ? "" : " ", name, width);
  quantities_.push_back({std::move(name), size_, width});
  return std::exchange(size_, size_ + width);
}

std::optional<TotalsLayout> TotalsLayout::parse(std::string_view text) {
  TotalsLayout layout;
  for (const std::string_view item : split(text, ' ')) {
    const std::vector<std::string_view> parts = split(item, ':');
    std::uint16_t width = 0;
    std::from_chars(parts.back().data(), parts.back().data() + parts.back().size(), width);
    layout.add(std::string(parts.front()), width);
  }
  return layout.text() == text ? std::optional(layout) : std::nullopt;
}

Totals TotalsLayout::rearranged(const Totals& totals, const TotalsLayout& from,
                                std::set<std::string>& missing) const {
  assert(totals.size() == from.size());
  Totals result(size_);
  for (const Quantity& own : quantities_) {
    const auto found = std::find_if(
        from.quantities_.begin(), from.quantities_.end(),
        [&](const Quantity& other) { return other.name == own.name && other.width == own.width; });
    if (found == from.quantities_.end()) {
      missing.insert(own.name);
    } else {
      std::copy_n(totals.data() + found->start, own.width, result.data() + own.start);
    }
  }
  return result;
}

Spread spread_of(std::span<const Int128> totals, std::int64_t count) {
  assert(totals.size() >= moment_totals && count > 0);
  using Wide = boost::multiprecision::int256_t;
  const Wide half = Wide(1) << 64;
  const auto widened = [&](Int128 value) {
    return Wide(static_cast<std::int64_t>(value >> 64)) * half + static_cast<std::uint64_t>(value);
  };
  const Wide sum = widened(totals[0]);
  const Wide scatter = (widened(totals[1]) * half + widened(totals[2])) * count - sum * sum;
  const auto n = static_cast<long double>(count);
  const long double variance = scatter.convert_to<long double>() / (n * (n - 1));
  return {static_cast<double>(static_cast<long double>(totals[0]) / n * 0x1p-58L),
          static_cast<double>(std::sqrt(variance) * 0x1p-58L)};
}

std::optional<double> RowTotals::share(const std::string& name, std::size_t at) const {
  if (repetitions == 0 || missing.contains(name)) return {};
  return static_cast<double>(totals[at]) / static_cast<double>(repetitions);
}

Estimate RowTotals::estimate(const std::string& name, std::size_t at) const {
  if (!share(name, at)) return {name};
  const auto [mean, deviation] = spread_of(std::span(totals).subspan(at), repetitions);
  return {name, mean, std::isfinite(deviation) ? std::optional(deviation) : std::nullopt};
}

}  // namespace ptm
