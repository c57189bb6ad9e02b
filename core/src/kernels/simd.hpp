#pragma once

// Include this before any Highway header. The kernels keep registers in arrays, which rules out the targets
// whose vectors have no size at compile time; SSSE3 would only repeat SSE4.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
