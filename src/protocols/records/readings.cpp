#include "protocols/records/readings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <numeric>
#include <set>

#include "protocols/statistics/deviance.hpp"

namespace ptm {
namespace {

using ReadingCounts = std::map<std::int64_t, double>;

std::set<std::int64_t> stated_ceilings(const Apparatus& apparatus) {
  std::set<std::int64_t> ceilings;
  const auto add = [&](const Detector& detector) {
    ceilings.insert({detector.max_count, detector.wires,
                     static_cast<std::int64_t>(detector.response.rows) - 1});
  };
  add(apparatus.detector);
  for (const auto& entry : apparatus.detectors) add(entry.second);
  return ceilings;
}

/// Whether the first count is more than `factor` times the second, by five standard deviations.
bool surely_exceeds(double first, double factor, double second) {
  const double both = first + second;
  return first > factor * second &&
         binomial_deviance(first, both * factor / (1 + factor), both) > 25;
}

/// In a bit mask, 1, 2 and 4 each mean one click, and 3, 5 and 6 each mean two.
bool look_like_masks(ReadingCounts seen, bool three_ports) {
  const std::int64_t top = seen.rbegin()->first;
  // With so few photons, three ports show single counts more than twice as often as pairs.
  if (top <= 3) return three_ports && top == 3 && surely_exceeds(seen[2], 0.55, seen[1]);
  const auto& [fewest, most] = std::minmax({seen[1], seen[2], seen[4]});
  // Two copies with two photons each can show 1, 2 and 4 alone.
  return most < 2 * fewest && surely_exceeds(fewest, 1.2, std::max({seen[3], seen[5], seen[6]})) &&
         (three_ports || 20 * (seen[5] + seen[8]) > fewest);
}

/// The factor that all readings share, if they are many. Three ports never keep photons in groups.
std::int64_t common_factor(const ReadingCounts& seen) {
  constexpr double telling_readings = 60;
  std::int64_t factor = 0;
  double readings = 0;
  for (const auto& [reading, times] : seen) {
    factor = std::gcd(factor, reading);
    readings += reading > 0 ? times : 0;
  }
  return readings < telling_readings ? 1 : factor;
}

/// The few highest readings, if they stand far from all others. A circuit spreads that many
/// photons over many counts, so such readings must come often, or else be all ones or nines.
std::vector<std::int64_t> failure_codes(const ReadingCounts& seen) {
  constexpr std::size_t most_codes = 3;
  constexpr double telling_times = 10;
  std::vector<std::int64_t> highest, codes;
  double times = 0;
  bool usual = true;
  for (auto one = seen.rbegin(); one != seen.rend() && highest.size() < most_codes; ++one) {
    const std::int64_t reading = one->first,
                       next = std::next(one) == seen.rend() ? 0 : std::next(one)->first;
    highest.push_back(reading);
    times += one->second;
    usual &= reading >= 63 && (std::has_single_bit(static_cast<std::uint64_t>(reading) + 1) ||
                               std::to_string(reading).find_first_not_of('9') == std::string::npos);
    if (reading >= 7 && reading > 2 * next + 2 &&
        (usual || times >= telling_times * static_cast<double>(highest.size())))
      codes = highest;
  }
  return codes;
}

}  // namespace

void Readings::add(std::span<const Recording::Detector> detectors,
                   std::span<const std::int64_t> counts, CircuitId circuit, std::int64_t runs,
                   bool with_first_ports) {
  auto& sides = seen_[circuit];
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (detectors[i].port == 1 && !with_first_ports) continue;
    std::vector<double>& times = sides[detectors[i].side];
    if (counts[i] >= std::ssize(times)) times.resize(counts[i] + 1);
    times[counts[i]] += static_cast<double>(runs);
  }
}

std::vector<std::string> Readings::found(const Apparatus& apparatus) const {
  const std::set<std::int64_t> ceilings = stated_ceilings(apparatus);
  ReadingCounts all;
  bool masks = false;
  std::int64_t factor = 1;
  for (const auto& [circuit, sides] : seen_) {
    for (const std::vector<double>& times : sides) {
      ReadingCounts own;
      for (std::int64_t reading = 0; reading < std::ssize(times); ++reading) {
        if (times[reading] > 0) all[reading] += own[reading] = times[reading];
      }
      // A port that bypasses the circuit shows the source's own counts, which may be anything.
      if (circuit != CircuitId::fourier(circuit.ports()) ||
          ceilings.contains(std::ssize(times) - 1))
        continue;
      masks |= look_like_masks(own, circuit.ports() > 2);
      if (circuit.ports() > 2) factor = std::max(factor, common_factor(own));
    }
  }
  if (masks) {
    return {
        "the readings look like bit masks of pixels, since those with a single bit set are about "
        "equally common; give the number of bits that are set, and state the pixels as `wires`"};
  }
  if (factor > 1) {
    return {
        fmt::format("all readings of a side are multiples of {}; give numbers of photons", factor)};
  }
  std::erase_if(all,
                [&](const auto& one) { return one.first > 0 && ceilings.contains(one.first); });
  const std::vector<std::int64_t> codes = failure_codes(all);
  if (codes.empty()) return {};
  return {fmt::format(
      "the reading {} stands far from all others, as a code for a failure would. Remove those runs "
      "only if a failure does not depend on the light",
      fmt::join(codes, " or "))};
}

}  // namespace ptm
