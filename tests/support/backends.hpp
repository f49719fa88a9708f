#pragma once

#include "engine/sampling/backend.hpp"
#include "support/helpers.hpp"

namespace ptm::test {

/// One test body for every back end. Those that the build or the machine lacks are skipped.
class EveryBackend : public testing::TestWithParam<const char*> {
 protected:
  void SetUp() override {
    const std::string name = GetParam();
    options = name.starts_with("cuda") ? BackendOptions{name} : BackendOptions{"cpu", name};
    // Any other failure to open a back end is a fault, and fails the test.
    if (name.starts_with("cuda")) {
      const kernels::GpuSurvey survey = survey_backend(name);
      if (survey.ordinals.empty()) GTEST_SKIP() << survey.problem;
    } else if (std::ranges::count(kernels::cpu_targets(), name) == 0) {
      GTEST_SKIP() << "this build or this processor lacks " << name;
    }
  }

  BackendOptions options;
};

inline auto every_backend() {
  return testing::Values("scalar", "avx2", "avx512", "neon", "cuda-host", "cuda");
}

inline std::string backend_name(const testing::TestParamInfo<const char*>& info) {
  return info.param == std::string("cuda-host") ? "cuda_host" : info.param;
}

inline const BackendOptions scalar_backend{"cpu", "scalar"};

}  // namespace ptm::test
