#pragma once

#include "kernels/block.hpp"
#include "kernels/tiles.hpp"

// Products of tall row-major blocks with few columns. No output may overlap an input.

namespace madmm::kernels {

/// Sets out ← tall · small, on all threads.
void multiply(Block<const double> tall, Block<const double> small, Block<double> out);

/// Sets tall ← tall · square, on all threads.
void multiply_in_place(Block<double> tall, Block<const double> square);

/// Sets out ← out + tall · small, on all threads.
void multiply_add(Block<const double> tall, Block<const double> small, Block<double> out);

/// Sets out ← aᵀb, on all threads.
void gram(Block<const double> a, Block<const double> b, Block<double> out, TileSums& sums);

/// Sets out ← out + aᵀb on the calling thread, as the share of one tile in a fused pass.
void add_gram(Block<const double> a, Block<const double> b, Block<double> out);

/// Adds aᵀa likewise, in about half the time if a is wide. Only the upper triangle of out is right.
void add_symmetric_gram(Block<const double> a, Block<double> out);

// These are the same products for one tile, in which only some columns of the first factor count, as if the
// others were zero. They run on the calling thread.

void multiply_add(Block<const double> strip, std::span<const int> columns, Block<const double> small,
                  Block<double> out);
void add_gram(Block<const double> strip, std::span<const int> columns, Block<const double> b,
              Block<double> out);

}  // namespace madmm::kernels
