#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "protocols/records/run_test.hpp"
#include "ptm/apparatus.hpp"

namespace ptm {

/// Checks that what the detectors read are numbers of photons, and not bit masks, multiples or
/// codes for a failure.
class Readings {
 public:
  /// Takes the readings of runs with one pattern, as `RunTest::add` does.
  void add(std::span<const Recording::Detector> detectors, std::span<const std::int64_t> counts,
           CircuitId circuit, std::int64_t runs, bool with_first_ports);
  /// A warning for each sign of other readings. Counts may pile up where the apparatus says so.
  [[nodiscard]] std::vector<std::string> found(const Apparatus& apparatus) const;

 private:
  /// How often each side's detectors gave each reading behind each circuit.
  std::map<CircuitId, std::array<std::vector<double>, 2>> seen_;
};

}  // namespace ptm
