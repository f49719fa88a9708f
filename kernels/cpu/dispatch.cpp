// Which instruction sets are built, and which of them this processor runs.

#include <stdexcept>

#include "kernels/cpu/cpu_device.hpp"

namespace ptm::kernels {
namespace {

#ifdef PTM_HAS_X86_TARGETS
// Highway has such a test too, but its shared library spends milliseconds on a timer when loaded.
bool has_avx2() {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
         __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
}

bool has_avx512() {
  return has_avx2() && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
         __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw");
}
#endif

struct BuiltTarget {
  const char* name;
  const CpuTarget* kernels;
  bool supported;
};

const std::vector<BuiltTarget>& built_targets() {
  static const std::vector<BuiltTarget> targets{
#ifdef PTM_HAS_X86_TARGETS
      {"avx512", &avx512_target, has_avx512()},
      {"avx2", &avx2_target, has_avx2()},
#endif
#ifdef PTM_HAS_NEON_TARGET
      // Every 64-bit ARM processor that runs Linux has it.
      {"neon", &neon_target, true},
#endif
      {"scalar", &scalar_target, true}};
  return targets;
}

}  // namespace

std::vector<std::string> built_cpu_targets() {
  std::vector<std::string> names;
  for (const BuiltTarget& target : built_targets()) names.emplace_back(target.name);
  return names;
}

std::vector<std::string> cpu_targets() {
  std::vector<std::string> names;
  for (const BuiltTarget& target : built_targets()) {
    if (target.supported) names.emplace_back(target.name);
  }
  return names;
}

const CpuTarget& cpu_target(std::string_view name) {
  for (const BuiltTarget& target : built_targets()) {
    if (target.supported && name == target.name) return *target.kernels;
  }
  throw std::invalid_argument("no such SIMD target: " + std::string(name));
}

std::unique_ptr<Device> open_cpu(const std::string& target) {
  return std::make_unique<CpuDevice>(cpu_target(target));
}

}  // namespace ptm::kernels
