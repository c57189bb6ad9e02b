#pragma once

/// Marks the public API. Everything else in the library is hidden, Eigen's instantiations above all, so that
/// a host compiled for another instruction set never shares code with it.
#define MADMM_EXPORT __attribute__((visibility("default")))
