#include "protocols/records/count_statistics.hpp"

#include <algorithm>
#include <cmath>

namespace ptm {

void PowerSums::add(double count, double runs) {
  for (double& sum : sums) {
    sum += runs;
    runs *= count;
  }
}

PowerSums& PowerSums::operator+=(const PowerSums& other) {
  for (std::size_t power = 0; power < sums.size(); ++power) sums[power] += other.sums[power];
  return *this;
}

double PowerSums::variance() const { return std::max(0.0, sums[2] / runs() - mean() * mean()); }

double PowerSums::fourth_central() const {
  const double m = mean();
  return std::max(0.0,
                  (sums[4] - 4 * m * sums[3] + 6 * m * m * sums[2]) / runs() - 3 * std::pow(m, 4));
}

void CountStatistics::add(std::span<const std::int64_t> counts, double runs, bool has_first) {
  std::array<double, 3> totals{}, firsts{};
  for (int side = 0; side < 2; ++side) {
    const auto own = counts.subspan(side * ports[side].size(), ports[side].size());
    for (std::size_t port = 0; port < own.size(); ++port) {
      const auto count = static_cast<double>(own[port]),
                 gap = static_cast<double>(own[port] - own[1]);
      PortCounts& sums = ports[side][port];
      sums = {sums.sum + runs * count, sums.gap_squares + runs * gap * gap,
              std::max(sums.largest, own[port])};
      (port == 0 ? firsts : totals)[side] += count;
    }
  }
  totals[2] = totals[0] + totals[1];
  firsts[2] = firsts[0] + firsts[1];
  for (std::size_t i = 0; i < totals.size(); ++i) {
    counted[i].add(totals[i], runs);
    if (has_first) with_first[i].add(totals[i] + firsts[i], runs);
  }
  if (totals[2] < 3) faint_runs[static_cast<int>(totals[2])] += runs;
}

CountStatistics& CountStatistics::operator+=(const CountStatistics& other) {
  for (int side = 0; side < 2; ++side) {
    for (std::size_t port = 0; port < ports[side].size(); ++port) {
      const PortCounts &own = ports[side][port], &more = other.ports[side][port];
      ports[side][port] = {own.sum + more.sum, own.gap_squares + more.gap_squares,
                           std::max(own.largest, more.largest)};
    }
  }
  for (std::size_t i = 0; i < counted.size(); ++i) {
    counted[i] += other.counted[i];
    with_first[i] += other.with_first[i];
    faint_runs[i] += other.faint_runs[i];
  }
  return *this;
}

void CountStatistics::forget_first_ports() {
  with_first = {};
  for (std::vector<PortCounts>& side : ports) side.front() = {};
}

CircuitCounts CountStatistics::shown_as(int circuit) const {
  CircuitCounts shown{circuit, faint_runs[0] / runs()};
  const double first_runs = with_first[2].runs();
  for (int side = 0; side < 2; ++side) {
    for (int port = first_runs > 0 ? 0 : 1; port < order(); ++port) {
      const PortCounts& counts = ports[side][port];
      shown.ports.push_back({"ab"[side] + std::to_string(port + 1),
                             counts.sum / (port == 0 ? first_runs : runs()), counts.largest});
    }
  }
  return shown;
}

}  // namespace ptm
