#include "records/record_tally.hpp"

#include <fmt/core.h>

#include "ptm/error.hpp"

namespace ptm {

void count_runs(std::int64_t& sum, std::int64_t runs, const RecordLayout& layout) {
  if ((sum += runs) <= max_recorded_runs) return;
  throw InputError(fmt::format(
      "{}: the counts add up to more than the limit of {:.0e} runs; check the count column",
      layout.name, static_cast<double>(max_recorded_runs)));
}

void RecordTally::begin(const RecordLayout& layout) {
  layout_ = layout;
  classes_.assign(layout.order, 0);
  frequencies_.resize(layout.detectors.size());
  for (const DetectorColumn& detector : layout.detectors) {
    const int step = detector.port - 1;
    class_steps_.push_back(detector.side == 0 ? step : layout.order - step);
  }
}

void RecordTally::start_stretch() {
  if (stretches_.size() == max_stretches) {
    for (std::size_t i = 0; i < max_stretches / 2; ++i) {
      stretches_[i] = {2 * stretch_runs_, stretches_[2 * i].zeros + stretches_[2 * i + 1].zeros};
    }
    stretches_.resize(max_stretches / 2);
    stretch_runs_ *= 2;
  }
  stretches_.emplace_back();
}

void RecordTally::add(std::span<const std::int64_t> rows) {
  const std::size_t detectors = layout_.detectors.size();
  const bool histogram = layout_.count_field.has_value();
  for (const std::int64_t* row = rows.data(); row != rows.data() + rows.size();
       row += layout_.width()) {
    const std::int64_t runs = histogram ? row[detectors] : 1;
    if (runs == 0) continue;
    count_runs(runs_, runs, layout_);
    std::uint32_t sum = 0, parities = 0;
    for (std::size_t i = 0; i < detectors; ++i) {
      if (row[i] >= std::ssize(frequencies_[i])) frequencies_[i].resize(row[i] + 1);
      frequencies_[i][row[i]] += runs;
      sum += static_cast<std::uint32_t>(class_steps_[i] * row[i]);
      parities ^= static_cast<std::uint32_t>(row[i] & 1) << layout_.detectors[i].side;
      if (sum >= 1U << 31) sum %= layout_.order;
    }
    const std::uint32_t outcome = sum % static_cast<std::uint32_t>(layout_.order);
    classes_[outcome] += runs;
    parities_[parities] += runs;
    if (!histogram && stretches_.back().runs == stretch_runs_) start_stretch();
    stretches_.back().runs += runs;
    stretches_.back().zeros += outcome == 0 ? runs : 0;
  }
}

}  // namespace ptm
