#pragma once

#include "app/config/keys.hpp"
#include "ptm/sample.hpp"

namespace ptm {

/// `[measure]`.
struct Measure {
  std::vector<int> orders = PredictOptions().orders;  ///< ascending
  double tolerance = default_tolerance;
  double level = five_sigma_level;
  bool randomized = false;
  double triple_share = Protocol().triple_share;
};

/// `[sampling]`.
struct Sampling {
  std::vector<std::int64_t> runs;  ///< empty if the study gives none
  std::int64_t repetitions = SampleOptions().repetitions;
  std::optional<std::int64_t> seed;
  Method method = SampleOptions().method;
  std::optional<std::int64_t> block = {};
};

Measure read_measure(const Section& measure);
/// Adds what changes the physics to the point's identity.
void identify_measure(const Section& measure);
Calibration read_calibration(const Section& calibration);
/// Whether a word names the randomised protocol or the fixed one; empty if it names neither.
std::optional<bool> names_randomized(std::string_view word);
Sampling read_sampling(const Section& sampling);

void describe_measure_keys(KeyDescriptions& all);

}  // namespace ptm
