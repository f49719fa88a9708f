#include "physics/optics/patterns.hpp"

#include <algorithm>
#include <cmath>

namespace ptm {

double pattern_count(int ports, int total) {
  double count = total < 0 ? 0 : 1;
  for (int port = 1; port <= ports; ++port) count = count * (total + port) / port;
  return std::round(count);
}

std::vector<double> input_counts(std::span<const int> most, int cut) {
  std::vector<double> counts{1};
  for (const int top : most) counts = convolved(counts, std::vector<double>(top + 1, 1.0), cut);
  counts.resize(cut + 1);
  return counts;
}

std::vector<double> convolved(std::span<const double> left, std::span<const double> right,
                              int cut) {
  std::vector<double> result(std::min<std::size_t>(left.size() + right.size() - 2, cut) + 1);
  for (std::size_t i = 0; i < std::min(left.size(), result.size()); ++i) {
    if (left[i] == 0) continue;
    for (std::size_t j = 0; j < std::min(right.size(), result.size() - i); ++j) {
      result[i + j] += left[i] * right[j];
    }
  }
  return result;
}

Patterns::Patterns(int ports, int cut) : ports_(ports), cut_(cut) {
  for (int port = 0; port < ports; ++port) {
    for (int total = 0; total <= cut + 1; ++total) {
      terms_.push_back(static_cast<int>(pattern_count(ports - port, total - 1)));
    }
  }
  // The photons from each port on count up like an odometer whose wheels never rise to the right.
  std::vector<int> onward(ports + 1), current(ports);
  while (onward[0] <= cut) {
    for (int port = 0; port < ports; ++port) current[port] = onward[port] - onward[port + 1];
    counts_.insert(counts_.end(), current.begin(), current.end());
    totals_.push_back(onward[0]);
    for (int& count : current) {
      lowered_.push_back(--count < 0 ? -1 : index(current));
      ++count;
    }
    int port = ports - 1;
    while (port > 0 && onward[port] == onward[port - 1]) onward[port--] = 0;
    ++onward[port];
  }
}

int Patterns::index(std::span<const int> counts) const {
  int result = 0;
  for (int port = ports_ - 1, onward = 0; port >= 0; --port) {
    onward += counts[port];
    result += term(port, onward);
  }
  return result;
}

}  // namespace ptm
