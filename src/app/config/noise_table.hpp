#pragma once

#include <vector>

#include "app/config/keys.hpp"

namespace ptm {

/// Reads `[noise]`. Whether its paths name parameters shows only once the rest is read.
std::vector<NoiseEntry> read_noise(const Section& noise);

void describe_noise_keys(KeyDescriptions& all);

}  // namespace ptm
