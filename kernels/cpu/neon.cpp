// The kernels keep vectors in arrays and structs, which SVE's sizeless ones do not allow.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128)
#include "kernels/cpu/simd_target.hpp"

static_assert(HWY_TARGET != HWY_EMU128 && HWY_TARGET != HWY_SCALAR, "Highway found no NEON");

const ptm::kernels::CpuTarget ptm::kernels::neon_target = HWY_NAMESPACE::target;
