#pragma once

#include <string>
#include <vector>

namespace ptm {

/// Where runs are drawn. Every choice gives the same rows; one that is not available is an error.
struct BackendOptions {
  std::string backend = "auto";  ///< auto, cpu, cuda, or cuda-host where it is built
  std::string simd = "auto";     ///< auto, avx512, avx2, neon or scalar
  std::vector<int> devices;      ///< CUDA ordinals; empty for all
};

}  // namespace ptm
