#pragma once

// What this machine can do at best, on as many threads as OpenMP is set to.

namespace madmm::bench {

/// Bytes per second of y ← y + a x on arrays far larger than the caches, counting two reads and one write.
double memory_bandwidth();

/// Floating-point operations per second of multiply-adds on registers, in double precision.
double peak_flops();

}  // namespace madmm::bench
