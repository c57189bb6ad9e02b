#include <madmm/version.h>

// It takes two steps, so that the arguments are expanded before they are quoted.
#define MADMM_QUOTE_DOTTED(a, b, c) #a "." #b "." #c
#define MADMM_DOTTED(a, b, c) MADMM_QUOTE_DOTTED(a, b, c)

const char* madmm_version() {
  return MADMM_DOTTED(MADMM_VERSION_MAJOR, MADMM_VERSION_MINOR, MADMM_VERSION_PATCH);
}
