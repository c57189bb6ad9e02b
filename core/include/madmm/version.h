#ifndef MADMM_VERSION_H
#define MADMM_VERSION_H

/* For C and C++. The build reads the version from here. */

#include <madmm/export.hpp>

#define MADMM_VERSION_MAJOR 0
#define MADMM_VERSION_MINOR 2
#define MADMM_VERSION_PATCH 0

#ifdef __cplusplus
extern "C" {
#endif

/** "major.minor.patch" of the library that is linked, which may be newer than these headers. */
MADMM_EXPORT const char* madmm_version(void);

#ifdef __cplusplus
}

namespace madmm {
inline const char* version() { return madmm_version(); }
}  // namespace madmm
#endif

#endif
