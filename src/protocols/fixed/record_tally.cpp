#include "protocols/fixed/record_tally.hpp"

#include <utility>

namespace ptm {

RecordTally::RecordTally(Recording own)
    : recording(std::move(own)),
      classes(recording.order),
      frequencies(recording.detectors.size()),
      statistics(recording.order) {}

std::int64_t RecordTally::pause() {
  if (stretches.back().runs == 0) return stretch_runs_;
  if (stretches.size() == max_stretches) {
    for (std::size_t i = 0; i < max_stretches / 2; ++i) {
      stretches[i] = {2 * stretch_runs_, stretches[2 * i].zeros + stretches[2 * i + 1].zeros};
    }
    stretches.resize(max_stretches / 2);
    stretch_runs_ *= 2;
  }
  stretches.emplace_back();
  return stretch_runs_;
}

void RecordTally::add(std::span<const std::int64_t> counts, std::int64_t runs) {
  const int order = recording.order;
  by_port_.assign(2 * order, 0);
  std::int64_t sum = 0;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    const Recording::Detector& detector = recording.detectors[i];
    add_count(frequencies[i], counts[i], runs);
    by_port_[detector.side * order + detector.port - 1] += counts[i];
    sum += counts[i] * (detector.side == 0 ? detector.port - 1 : order - detector.port + 1);
  }
  classes[sum % order] += runs;
  const bool odd_a = by_port_[1] % 2 == 1, odd_b = by_port_[order + 1] % 2 == 1;
  if (odd_a || odd_b) (odd_a && odd_b ? odd.both : odd_a ? odd.alice : odd.bob) += runs;
  stretches.back().runs += runs;
  stretches.back().zeros += sum % order == 0 ? runs : 0;
  statistics.add(by_port_, static_cast<double>(runs), recording.detectors.front().port == 1);
}

void RecordTally::end(bool lacks_first_ports) {
  if (stretches.back().runs == 0) stretches.pop_back();
  if (lacks_first_ports) statistics.forget_first_ports();
}

}  // namespace ptm
