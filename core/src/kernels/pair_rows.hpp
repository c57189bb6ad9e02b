#pragma once

#include "kernels/pair_table.hpp"

// These functions are one thread's part of the passes of pair_table.hpp and pair_list.hpp.

namespace madmm::kernels {

// The matrices of a table's pass are transposed: a row per axis, aligned and padded to whole vectors.

PairSums sweep_rows(const PairTable& table, Rows rows, Block<const double> y, double rho, double* multipliers,
                    Block<double> forces);
void product_rows(const PairTable& table, Rows rows, const double* radii, bool capped, Block<const double> x,
                  Block<double> out);
double smooth_rows(const PairTable& table, Rows rows, const SmoothLoss& loss, Block<const double> y,
                   Block<double> out);

/// Returns the weighted sum of a loss over `count` entries of a list. `pulls` takes their fitted squares and
/// leaves w · slope/f, and `curvatures` gets w · curvature/f². `weights` may be null.
double smooth_entries(const SmoothLoss& loss, Index count, const double* given, const double* weights,
                      double* pulls, double* curvatures);

}  // namespace madmm::kernels
