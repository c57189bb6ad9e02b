#pragma once

#include <span>

#include "kernels/block.hpp"

// Inner products and sums of plain vectors, over a range of their entries and on the calling thread: the
// share of one tile in a fused pass.

namespace madmm::kernels {

double dot(const double* a, const double* b, Rows range);

struct Scaled {
  double weight;
  const double* values;
};

/// Sets out ← Σ weight · values. `out` may be one of the terms.
void combine(std::span<const Scaled> terms, double* out, Rows range);

}  // namespace madmm::kernels
