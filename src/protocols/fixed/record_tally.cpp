#include "protocols/fixed/record_tally.hpp"

#include <fmt/format.h>

#include "base/runtime/activity.hpp"

namespace ptm {

void RecordTally::begin(const RecordLayout& layout) {
  classes_.assign(layout.order, 0);
  frequencies_.resize(layout.detectors.size());
  statistics_ = CountStatistics(layout.order);
  PatternStream::begin(layout);
}

std::int64_t RecordTally::pause() {
  if (stretches_.back().runs == 0) return stretch_runs_;
  if (stretches_.size() == max_stretches) {
    for (std::size_t i = 0; i < max_stretches / 2; ++i) {
      stretches_[i] = {2 * stretch_runs_, stretches_[2 * i].zeros + stretches_[2 * i + 1].zeros};
    }
    stretches_.resize(max_stretches / 2);
    stretch_runs_ *= 2;
  }
  stretches_.emplace_back();
  return stretch_runs_;
}

void RecordTally::take(std::span<const std::int64_t> counts, int /*circuit*/, std::int64_t runs) {
  const int order = layout().order;
  by_port_.assign(2 * order, 0);
  std::int64_t sum = 0;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    const DetectorColumn& detector = layout().detectors[i];
    add_count(frequencies_[i], counts[i], runs);
    by_port_[detector.side * order + detector.port - 1] += counts[i];
    sum += counts[i] * (detector.side == 0 ? detector.port - 1 : order - detector.port + 1);
  }
  classes_[sum % order] += runs;
  parities_[by_port_[1] % 2 + 2 * (by_port_[order + 1] % 2)] += runs;
  stretches_.back().runs += runs;
  stretches_.back().zeros += sum % order == 0 ? runs : 0;
  statistics_.add(by_port_, static_cast<double>(runs), layout().is_optional(0));
}

void RecordTally::end() {
  PatternStream::end();
  if (stretches_.back().runs == 0) stretches_.pop_back();
  const RecordLayout& read = layout();
  if (lacks_first_) {
    statistics_.forget_first_ports();
    note(fmt::format("{}: port 1 does not always hold a count, so it is left out of the checks",
                     read.name));
  }
  const auto counts_at = [&](int port) {
    return statistics_.ports[0][port - 1].sum + statistics_.ports[1][port - 1].sum;
  };
  const auto largest =
      static_cast<double>(statistics_.ports[0][1].largest + statistics_.ports[1][1].largest);
  // Every port after the first is equally bright, so chance would do this less than once in 1e9.
  constexpr double telling_clicks = 30;
  if (read.order_given || read.source == RecordLayout::Source::given || counts_at(read.order) > 0 ||
      counts_at(2) <= telling_clicks * largest)
    return;
  int used = read.order;
  while (counts_at(used) == 0) --used;
  std::vector<std::string> roles = read.roles();
  for (const DetectorColumn& detector : read.detectors) {
    if (detector.port > used) roles[detector.field] = "-";
  }
  throw InputError(
      fmt::format("{}: the ports after {} are always 0. If these are runs of {} copies, add {} or "
                  "--order {}; else those detectors were off",
                  read.name, used, used, columns_flag(roles), used));
}

}  // namespace ptm
